"""Decides when a large picture is read reduced. Only stars need every pixel."""

from retrieval.dataset.entry import Entry, Scene
from retrieval.learning.opening import checked_against_camera
from retrieval.learning.samples import is_day_picture
from retrieval.pipeline.trust import has_night_exposure


def is_large(entry: Entry) -> bool:
    return entry.load_reduced is not None and entry.day_block_px > 1


def read_reduced(entry: Entry) -> Scene:
    return checked_against_camera(entry.reduced(entry.day_block_px))


def reduced_by_day(entry: Entry, known: Scene | None = None) -> Scene | None:
    """Return the reduced scene of a large picture in daylight, and None for any other entry.

    `known` is its scene, whole or reduced, if that is at hand. It may save a reading.
    """
    if not is_large(entry) or (known is not None and _may_show_stars(known)):
        return None
    scene = known if known is not None and known.block_px > 1 else read_reduced(entry)
    is_day = scene.radiance is not None and is_day_picture(scene.radiance)
    return scene if is_day and not _may_show_stars(scene) else None


def _may_show_stars(scene: Scene) -> bool:
    """By its time and its exposure, which are the same at any size."""
    if scene.radiance is None or has_night_exposure(scene.radiance):
        return True
    bodies = scene.radiance.sun_and_moon
    return bodies is not None and bodies.sun.zenith_deg >= 90
