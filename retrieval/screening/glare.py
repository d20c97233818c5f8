"""Light where none should be: a sun or moon that is not shaded, lamps, and bleeding columns."""

from dataclasses import dataclass

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray, IntArray
from retrieval.numerics.filters import connected_parts
from retrieval.radiance.records import RadianceSet
from retrieval.screening.sample import Sample, median, ratio
from retrieval.sky.directions import Direction, separation_deg
from retrieval.sky.ephemeris import SunAndMoon, planets

_SHADE_RADIUS_DEG = 1.5
_SURROUND_DEG = (13.0, 22.0)
_STREAK_HALF_WIDTH_DEG = 2.2
_BODY_REACH_DEG = 8.0
_PLANET_REACH_DEG = 3.0
_LOW_ZENITH_DEG, _LAMP_ZENITH_DEG = 68.0, 76.0
_GLOW_ENDS_ZENITH_DEG = 110.0
_CLOUD_UNLIT_ZENITH_DEG = 100.0
_GLOW_SHARE = 0.3
NIGHT_ZENITH_DEG = 95.0
OVEREXPOSED_SHARE = 0.3


@dataclass(frozen=True)
class Highlight:
    """Saturated pixels, and where their light comes from."""

    size: float
    """Degrees of length for a streak, square degrees for a patch."""
    origin: Direction
    col: int
    flux: float
    """The least that saturates a patch, in mW m⁻² nm⁻¹. NaN for a streak or for counts."""
    body: str
    """The sun, moon or planet at the origin, if any."""

    @property
    def is_low(self) -> bool:
        return self.origin.zenith_deg > _LAMP_ZENITH_DEG


def light_source(bodies: SunAndMoon) -> tuple[str, Direction] | None:
    """Return the body that an occultor should shade."""
    if bodies.sun.zenith_deg < NIGHT_ZENITH_DEG:
        return ("sun", bodies.sun) if bodies.sun.zenith_deg < 90 else None
    return ("moon", bodies.moon) if bodies.moon.zenith_deg < 90 else None


def saturated_share(sample: Sample) -> float:
    """Return the share of the unmasked sky that is saturated, or NaN if that is unknown."""
    saturated = sample.radiance.saturated
    if saturated is None or not sample.sky.any():
        return float("nan")
    return float(saturated[:: sample.step, :: sample.step][sample.sky].mean())


def shade_brightness(sample: Sample, source: Direction) -> float:
    """Return the light at the source's place over that of the sky around it. A shade is dark.

    This project's own method.
    """
    angle = sample.angle_from_deg(source)
    around = sample.sky & (angle > _SURROUND_DEG[0]) & (angle < _SURROUND_DEG[1])
    at_source = sample.light[angle < _SHADE_RADIUS_DEG]
    return ratio(
        float(at_source.max(initial=0)), max(sample.sky_level, median(sample.light[around]))
    )


def longest_streak(sample: Sample) -> Highlight | None:
    """Find the longest run of saturated pixels down a column that has dimmer ones on both sides.

    Its length is in degrees. This project's own method.
    """
    radiance, geometry = sample.radiance, sample.geometry
    row, col = _saturated_pixels(sample, None)
    light, reach = radiance.luminance, max(round(_STREAK_HALF_WIDTH_DEG / geometry.deg_per_px), 2)
    left, right = (np.clip(col + side, 0, radiance.shape[1] - 1) for side in (-reach, reach))
    thin = np.maximum(light[row, left], light[row, right]) < 0.6 * light[row, col]
    if not thin.any() or radiance.saturated is None:
        return None
    worst = int(np.bincount(col[thin]).argmax())
    run = _longest_run(radiance.saturated[:, worst])
    length = np.isin(run, row[thin & (col == worst)]).sum() * geometry.deg_per_px
    # The source is where the streak is widest.
    across = light[run, max(worst - reach, 0) : worst + reach + 1]
    width = np.convolve(across.sum(axis=1) / light[run, worst], np.ones(3))[1:-1]
    return _highlight(sample, float(length), int(run[width.argmax()]), worst)


def largest_low_patch(sample: Sample) -> Highlight | None:
    """Find the largest saturated patch in the low sky at night that is not the moon's.

    Its area is in square degrees. This project's own method.
    """
    bodies = sample.radiance.sun_and_moon
    if bodies is None or bodies.sun.zenith_deg < NIGHT_ZENITH_DEG:
        return None
    row, col = _saturated_pixels(sample, sample.radiance.sky)
    low = sample.geometry.zenith_deg[row, col] > _LOW_ZENITH_DEG
    if not low.any():
        return None
    row, col = row[low], col[low]
    cells = np.zeros(sample.light.shape, bool)
    cells[row // sample.step, col // sample.step] = True
    patch = connected_parts(cells)[0][row // sample.step, col // sample.step]
    largest = patch == np.bincount(patch).argmax()
    area = float(largest.sum() * sample.geometry.deg_per_px**2)
    row, col = row[largest], col[largest]
    flux = sample.radiance.luminance[row, col].sum() * np.radians(sample.geometry.deg_per_px) ** 2
    known_flux = float(flux) if sample.radiance.absolute else np.nan
    return _highlight(sample, area, int(np.median(row)), int(np.median(col)), known_flux)


def _saturated_pixels(sample: Sample, within: BoolArray | None) -> tuple[IntArray, IntArray]:
    """Leave out the glow of a low sun or moon, which may saturate with nothing wrong."""
    radiance, geometry = sample.radiance, sample.geometry
    saturated = np.zeros((0, 0), bool) if radiance.saturated is None else radiance.saturated
    row, col = np.divmod(np.flatnonzero(saturated), radiance.shape[1])
    azimuth, zenith = geometry.azimuth_deg[row, col], geometry.zenith_deg[row, col]
    keep = zenith < 92 if within is None else within[row, col]
    if (bodies := radiance.sun_and_moon) is not None:
        suspect = np.zeros_like(keep)
        glows = [(bodies.sun, 75.0, _GLOW_ENDS_ZENITH_DEG), (bodies.moon, 30.0, NIGHT_ZENITH_DEG)]
        for body, reach_deg, ends_deg in glows:
            if 50 < body.zenith_deg < ends_deg:
                apart = separation_deg(azimuth, zenith, body.azimuth_deg, body.zenith_deg)
                in_glow = (zenith > _LOW_ZENITH_DEG) & (apart < reach_deg)
                if body is bodies.sun and body.zenith_deg < _CLOUD_UNLIT_ZENITH_DEG:
                    keep &= ~in_glow  # A far cloud that is still sunlit is as small as a lamp.
                suspect |= keep & in_glow
        if suspect.any():
            around = _brightest_around(sample, azimuth[suspect], zenith[suspect])
            keep[suspect] = around < _GLOW_SHARE * radiance.luminance[row[suspect], col[suspect]]
    return row[keep], col[keep]


def _brightest_around(sample: Sample, azimuth: FloatArray, zenith: FloatArray) -> FloatArray:
    """The sky some degrees to the side and above. A glow is broad, and a lamp is not."""
    turns, lifts = np.array([[-9, 9, -7, 7], [1, 1, 6, 6]])[:, :, None]
    places = sample.geometry.lens.to_pixel(azimuth + turns, zenith - lifts)
    col, row = (
        np.clip(np.nan_to_num(place) + 0.5, 0, size - 1).astype(np.intp)
        for place, size in zip(places, sample.radiance.shape[::-1], strict=True)
    )
    return sample.radiance.luminance[row, col].max(axis=0)


def _longest_run(flags: BoolArray) -> IntArray:
    places = np.flatnonzero(flags)
    return max(np.split(places, np.flatnonzero(np.diff(places) > 1) + 1), key=len)


def _highlight(sample: Sample, size: float, row: int, col: int, flux: float = np.nan) -> Highlight:
    geometry = sample.geometry
    origin = Direction(float(geometry.azimuth_deg[row, col]), float(geometry.zenith_deg[row, col]))
    return Highlight(size, origin, col, flux, _body_at(sample.radiance, origin))


def _body_at(radiance: RadianceSet, place: Direction) -> str:
    bodies = radiance.sun_and_moon
    if bodies is None or radiance.time_utc is None or radiance.site is None:
        return ""
    known = [("sun", bodies.sun, _BODY_REACH_DEG), ("moon", bodies.moon, _BODY_REACH_DEG)]
    known += [(*it, _PLANET_REACH_DEG) for it in planets(radiance.time_utc, radiance.site).items()]
    for name, body, reach_deg in known:
        apart = separation_deg(
            place.azimuth_deg, place.zenith_deg, body.azimuth_deg, body.zenith_deg
        )
        if apart < reach_deg:
            return name
    return ""
