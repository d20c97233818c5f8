"""Evidence of cloud beyond a pixel's own ratios. `EvidenceWeights` says what each kind means."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.core.frame import Band
from retrieval.core.lazy import LazyMapping, cached_property
from retrieval.features.day.blocks import LocalMean
from retrieval.features.day.picture import MID_GREY, full_scale
from retrieval.features.day.settings import EvidenceWeights
from retrieval.features.day.view import ViewGeometry
from retrieval.numerics.blocks import block_centers, block_means
from retrieval.numerics.tables import quick_log
from retrieval.radiance.records import RadianceSet

_DIMMEST_RATIO = 1e-3
_NEARLY_WHITE = math.log(0.6)
_PALE = math.log(0.4)
_HALF_WHITE = math.log(0.55)
_DIM_LEVEL = math.log(0.5)


def safe_log(ratio: FloatArray) -> FloatArray:
    return quick_log(np.clip(ratio, np.float32(_DIMMEST_RATIO), np.inf))


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A measured set on its grid of blocks. Each map is made when it is first asked for.

    Blocks with no sky take their neighbours' values, since interpolation will read them.
    """

    radiance: RadianceSet
    view: ViewGeometry
    ratios: Mapping[Band, FloatArray]
    reference: Mapping[Band, FloatArray]
    white: float
    """The longest band over the blue, for a white cloud."""
    balance: Mapping[Band, float]
    """The multipliers that the haze was fitted under."""

    def blocks(self, image: FloatArray) -> FloatArray:
        """Average over each block's sky, so that a black occultor leaves no rim."""
        return block_means(image * self.view.sky, self.view.block_px) / self._divisor

    def mean(self, image: FloatArray, within_deg: float) -> FloatArray:
        if within_deg not in self._means:
            self._means[within_deg] = LocalMean(self._share, within_deg / self.view.block_deg)
        return self._means[within_deg](image)

    @cached_property
    def _means(self) -> dict[float, LocalMean]:
        return {}

    @cached_property
    def _share(self) -> FloatArray:
        return block_means(self.view.sky, self.view.block_px)

    @cached_property
    def _divisor(self) -> FloatArray:
        return np.maximum(self._share, np.float32(1e-6))

    @cached_property
    def angles_deg(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self.view.angles_deg(self.view.block_px)

    @cached_property
    def _longest(self) -> Band:
        return Band.NIR if Band.NIR in self.ratios else Band.RED

    def _log_ratio(self, band: Band) -> FloatArray:
        return safe_log(self.blocks(self.ratios[band]) * np.float32(self.balance[band]))

    @cached_property
    def brightness(self) -> FloatArray:
        return np.where(self._share > 0, self._brightness, self.near_brightness)

    @cached_property
    def near_brightness(self) -> FloatArray:
        return self.mean(self._brightness, 1)

    @cached_property
    def _brightness(self) -> FloatArray:
        return self._log_ratio(Band.BLUE)

    @cached_property
    def color(self) -> FloatArray:
        return np.where(self._share > 0, self._color, self.near_color)

    @cached_property
    def near_color(self) -> FloatArray:
        return self.mean(self._color, 1)

    @cached_property
    def _color(self) -> FloatArray:
        return self._log_ratio(self._longest) - self._brightness

    @cached_property
    def clear_whiteness(self) -> FloatArray:
        """The clear sky's colour: 0 for white, and below that the bluer it is."""
        blue, long = (
            block_centers(self.reference[band], self.view.block_px)
            for band in (Band.BLUE, self._longest)
        )
        return np.minimum(np.log(long / blue / np.float32(self.white)), 0)

    @cached_property
    def blindness(self) -> FloatArray:
        """1 where cloud has the clear sky's colour: where that is white, and everywhere at dusk."""
        return np.clip(1 - self.clear_whiteness / _PALE, self.view.dusk, 1)

    @cached_property
    def departure(self) -> FloatArray:
        bluer = np.minimum(self.near_color, 0)
        return np.minimum(np.sqrt(self.near_brightness**2 + 4 * bluer**2), 1)

    @cached_property
    def mottle(self) -> FloatArray:
        """It blurs a cloud's edge, so true radiances, which need it less, wait for dusk."""
        if self.radiance.absolute and not self.view.dusk:
            return np.zeros_like(self._share)
        detail = self.near_brightness - self.mean(self.brightness, 2)
        if not self.view.calibrated:
            detail *= 1 - self.horizon**2  # The rim of an estimated disc holds some ground.
        mottle = np.minimum(self.mean(np.abs(detail), 2), 0.04)
        return mottle * (np.float32(self.view.dusk) if self.radiance.absolute else self.blindness)

    @cached_property
    def veil(self) -> FloatArray:
        """No clear sky is known to a few percent, so it counts only where it is streaky too."""
        if not (self.view.shadowed and self._share.any()):
            return np.zeros_like(self._share)
        excess = self.near_brightness + self.near_color
        streaks = self.mean(np.minimum(np.abs(excess - self.mean(excess, 1.5)), 0.01), 2)
        noise = float(np.percentile(streaks[self._share > 0][::5], 10)) + 1e-4
        streaky = np.clip(streaks / np.float32(min(noise, 0.002)) - 1.5, 0, 1)
        return np.float32(self.view.shadowed) * streaky * np.clip(excess / 0.06, 0, 1)

    @cached_property
    def whiteness(self) -> FloatArray:
        """Capped by the excess over the clear sky's colour, so that a white horizon has none."""
        past = self.near_color + self.clear_whiteness - _NEARLY_WHITE
        return np.clip(np.minimum(past, self.near_color), 0, 0.6)

    @cached_property
    def _light(self) -> FloatArray:
        blue = self.blocks(self.radiance.bands[Band.BLUE])
        light = np.log(np.maximum(blue, np.float32(1e-4 * blue.max() + 1e-30)))
        return np.where(self._share > 0, light, self.mean(light, 1))

    @cached_property
    def level(self) -> FloatArray:
        """Only a camera's tone curve ties colour to level, so linear data have none."""
        if not self.radiance.display_encoded:
            return np.zeros_like(self._share)
        return np.clip(
            self._light - np.float32(np.log(MID_GREY * full_scale(self.radiance))), -3, 2
        )

    @cached_property
    def highlight(self) -> FloatArray:
        seen = self._light[self._share > 0]
        return np.clip(self._light - np.median(seen[::7] if seen.size else 0), 0, 1.5)

    @cached_property
    def tint(self) -> FloatArray:
        if Band.GREEN not in self.radiance.bands:
            return np.zeros_like(self._share)
        red, green, blue = (
            np.maximum(self.blocks(self.radiance.bands[band]), np.float32(1e-9))
            for band in (Band.RED, Band.GREEN, Band.BLUE)
        )
        return self.mean(np.clip(np.log(green / np.sqrt(red * blue)), -0.5, 0.5), 0.75)

    @cached_property
    def redness(self) -> FloatArray:
        red = self.blocks(self.radiance.bands[Band.RED]) * np.exp(-self._light)
        redness = np.clip(safe_log(red), -2, 0.5) - _HALF_WHITE
        return np.where(self._share > 0, redness, self.mean(redness, 1))

    @cached_property
    def clipped(self) -> FloatArray:
        if self.radiance.saturated is None:
            return np.zeros_like(self._share)
        return self.mean(self.blocks(self.radiance.saturated.astype(np.float32)), 1)

    @cached_property
    def horizon(self) -> FloatArray:
        return (self.angles_deg[1] / 90) ** 8

    def toward(self, wave: Callable[[FloatArray], FloatArray]) -> FloatArray:
        azimuth, zenith, _ = self.angles_deg
        return wave(np.radians(azimuth)) * zenith / 90


_KINDS: Mapping[str, Callable[[Surroundings], FloatArray]] = {
    "neighbours": lambda at: np.clip(at.near_color - at.color, -0.5, 0.5),
    "texture": lambda at: np.minimum(at.mean(np.abs(at.color - at.near_color), 3), 0.15),
    "shadow": lambda at: np.clip(-at.brightness, 0, 1.5),
    "glow": lambda at: np.clip(at.brightness, 0, 1.5),
    "deep_blue": lambda at: np.maximum(_PALE - at.clear_whiteness, 0) * at.radiance.display_encoded,
    "pale": lambda at: np.maximum(at.clear_whiteness - _PALE, 0),
    "departure": lambda at: at.blindness * at.departure,
    "mottle": lambda at: at.mottle,
    "veil": lambda at: at.veil,
    "whiteness": lambda at: at.whiteness,
    "blueness": lambda at: np.clip(_HALF_WHITE - at.near_color - at.clear_whiteness, 0, 1),
    "sun": lambda at: np.exp(at.angles_deg[2] / -10),
    "horizon": lambda at: at.horizon,
    "east": lambda at: at.toward(np.sin),
    "north": lambda at: at.toward(np.cos),
    "east_rim": lambda at: at.toward(np.sin) * at.horizon,
    "north_rim": lambda at: at.toward(np.cos) * at.horizon,
    "clipped": lambda at: at.clipped,
    "level": lambda at: at.level,
    "highlight": lambda at: at.highlight,
    "dim": lambda at: np.clip(_DIM_LEVEL - at.level, 0, 2),
    "extreme": lambda at: at.level**2,
    "tint": lambda at: at.tint,
    "cast": lambda at: at.mean(at.tint, 9),
    "redness": lambda at: at.redness,
    "lit_tint": lambda at: at.tint * at.level,
}


class EvidenceMaps(LazyMapping[str, FloatArray]):
    """Each kind of evidence by name. A kind that no profile weighs is never worked out."""

    def __init__(
        self, surroundings: Any, kinds: Mapping[str, Callable[[Any], FloatArray]] = _KINDS
    ) -> None:
        super().__init__(kinds, lambda name: kinds[name](surroundings))


def faded(evidence: Mapping[str, FloatArray], strength: FloatArray) -> Mapping[str, FloatArray]:
    """Return the same kinds, each times a map of 0 to 1."""
    return LazyMapping(evidence, lambda name: evidence[name] * strength)


def evidence_shift(
    evidence: Mapping[str, FloatArray], weights: EvidenceWeights
) -> FloatArray | None:
    """Return Σ weight × evidence, or None if nothing is weighed."""
    terms = [
        np.float32(weight) * evidence[name]
        for name in evidence
        if (weight := getattr(weights, name))
    ]
    return sum(terms[1:], terms[0]) if terms else None
