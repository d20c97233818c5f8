"""Pick the points of a set to which its clear sky is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.core.frame import Band
from retrieval.core.lazy import cached_property
from retrieval.features.day.haze import SkySample, sky_terms
from retrieval.features.day.points import multipliers_for
from retrieval.features.day.reference import TABLE_BANDS, learned_logs, pristine_sky, white_light
from retrieval.features.day.repair import without_stars
from retrieval.features.day.settings import DaySettings
from retrieval.features.day.view import ViewGeometry, block_directions_deg, fit_block_px
from retrieval.numerics.blocks import block_centers, block_means
from retrieval.radiance.records import RadianceSet
from retrieval.sky.geometry import CameraGeometry
from retrieval.sky.pristine import PristineTable

_NEAR_SUN_DEG = 20
_TINY = 1e-20


@dataclass(frozen=True, eq=False)
class SampledSky:
    """A set beside its pristine sky, on the grid of `fit_block_px`."""

    radiance: RadianceSet
    view: ViewGeometry
    table: PristineTable
    day: DaySettings

    @cached_property
    def observed(self) -> dict[Band, FloatArray]:
        """The whole bands that the table has."""
        bands = self.radiance.bands
        found = {band: bands[band] for band in TABLE_BANDS if band in bands}
        if self.view.source_name != "moon":
            return found
        return {band: without_stars(image, self.view) for band, image in found.items()}

    @cached_property
    def balance(self) -> dict[Band, float]:
        multipliers = multipliers_for(self.day, self.table.original)
        return {band: multipliers.of(band) if self.day.haze.fit else 1.0 for band in self.observed}

    @cached_property
    def terms(self) -> FloatArray:
        return sky_terms(*self.view.angles_deg(fit_block_px(self.view)))

    @cached_property
    def learned(self) -> FloatArray:
        """ln of what was learned of the camera, `[row, col, band]`."""
        angles, count = self.view.angles_deg(fit_block_px(self.view)), len(self.observed)
        logs = learned_logs(self.day.reference, angles)
        return np.zeros((*angles[0].shape, count)) if logs is None else logs[..., :count]

    @cached_property
    def sample(self) -> tuple[SkySample, float]:
        """See `sample_sky`."""
        radiance, view = self.radiance, self.view
        angles = block_directions_deg(view.geometry, fit_block_px(view))
        on_grid = replace(view, geometry=CameraGeometry(view.geometry.lens, *angles))
        pristine = pristine_sky(radiance, on_grid, self.table, self.day.picture)
        expected = {
            band: image * np.exp(self.learned[..., layer]) / self.balance[band]
            for layer, (band, image) in enumerate(pristine.items())
        }
        white = white_light(radiance, view)
        return sample_sky(radiance, view, self.observed, expected, self.terms, white, self.balance)


def sample_sky(
    radiance: RadianceSet,
    view: ViewGeometry,
    observed: Mapping[Band, FloatArray],
    expected: Mapping[Band, FloatArray],
    terms: FloatArray,
    white: Mapping[Band, float],
    balance: Mapping[Band, float],
) -> tuple[SkySample, float]:
    """Return the sample, and ln of the exposure that was taken out of an ordinary camera's.

    `expected` and `terms` are on the grid of `fit_block_px`. Each point is a patch of three by
    three spots: their mean is its value, and their departure from a slope its roughness.
    """
    block_px = fit_block_px(view)
    rows, cols = (
        block_centers(np.arange(size)[:, None], block_px)[:, 0] for size in view.sky.shape
    )
    spread = view.block_px * np.array([-1, 0, 1])
    rows = np.clip(rows[:, None] + spread, 0, view.sky.shape[0] - 1)
    cols = np.clip(cols[:, None] + spread, 0, view.sky.shape[1] - 1)
    spots = (rows[:, None, :, None] * view.sky.shape[1] + cols[None, :, None, :]).reshape(-1, 9).T
    usable = view.sky.take(spots).all(axis=0)
    if radiance.saturated is not None:
        usable &= ~radiance.saturated.take(spots).any(axis=0)
    patches = [np.maximum(image.take(spots[:, usable]), _TINY) for image in observed.values()]
    clear = [image.ravel()[usable] for image in expected.values()]
    logs = np.log(
        np.column_stack([patch.mean(axis=0) for patch in patches]) / np.column_stack(clear)
    )
    logs[:, 1:] = np.clip(logs[:, 1:] - logs[:, :1], -5, 5)
    exposure = 0.0 if radiance.absolute else _exposure(logs[:, 0], view, observed, expected)
    logs[:, 0] = np.clip(logs[:, 0] - exposure, -5, 5)
    longest = list(observed)[-1]
    clear_color = clear[-1] * balance[longest] / (clear[0] * balance[Band.BLUE])
    blue = np.log(patches[0])
    roughness = np.hypot(_bend(np.log(patches[-1]) - blue), _bend(blue))
    sample = SkySample(
        terms.reshape(-1, terms.shape[-1])[usable].astype(float),
        logs,
        np.log(white[longest] / clear_color),
        roughness,
        radiance.absolute,
        not radiance.display_encoded,
        radiance.absolute or _sun_shows(radiance, view, logs[:, 0], usable),
        view.dusk,
        view.shadowed > 0,
    )
    return sample, exposure


def _exposure(
    brightness: FloatArray,
    view: ViewGeometry,
    observed: Mapping[Band, FloatArray],
    expected: Mapping[Band, FloatArray],
) -> float:
    """The sample's median; or, where the whole sky is clipped, that of the clipped pixels."""
    if not brightness.size:
        blue, sky = (
            block_centers(image, fit_block_px(view)) for image in (observed[Band.BLUE], view.sky)
        )
        brightness = np.log(np.maximum(blue / expected[Band.BLUE], _TINY))[sky]
    return float(np.median(brightness)) if brightness.size else 0.0


def _sun_shows(
    radiance: RadianceSet, view: ViewGeometry, brightness: FloatArray, usable: BoolArray
) -> bool:
    """Whether anything is clipped near the sun, or its aureole outshines the pristine one."""
    block_px = fit_block_px(view)
    near = view.angles_deg(block_px)[2] < _NEAR_SUN_DEG
    clipped = radiance.saturated
    if clipped is not None and block_means(clipped & view.sky, block_px)[near].any():
        return True
    aureole = brightness[near.ravel()[usable]]
    return bool(aureole.size and np.median(aureole) > 0.2)


def _bend(spots: FloatArray) -> FloatArray:
    """Opposite spots cancel a smooth slope. Noise, being much the same everywhere, is taken off."""
    bend = np.abs(spots[:4] + spots[:4:-1] - 2 * spots.mean(axis=0)).mean(axis=0) / 2
    return np.maximum(bend - np.percentile(bend, 25), 0) if bend.size else bend
