"""Find where neighbouring stars miss the lens in the same direction."""

from dataclasses import dataclass

import numpy as np

from calibration.stars.identified import IdentifiedStars, Residuals
from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.numerics.neighbours import nearest_few
from retrieval.sky.geometry import Lens

_NEIGHBOURS = 7
_SIGNIFICANT = 3.5
# A shift under either leaves a star well inside the box in which a retrieval looks for it.
_HARMLESS_PX, _HARMLESS_DEG = 1.0, 0.06
_LEAST_SHARE = 0.04


@dataclass(frozen=True, eq=False)
class ResidualPattern:
    """At each star, the miss that its neighbours share: measured less computed, in pixels."""

    col: FloatArray
    row: FloatArray
    col_px: FloatArray
    row_px: FloatArray
    significant: BoolArray
    """Where the shared miss is more than the stars' scatter could give."""
    harmful: BoolArray
    """Where it is also large enough to mislead a retrieval."""

    @property
    def size_px(self) -> FloatArray:
        return np.hypot(self.col_px, self.row_px)

    @property
    def warning(self) -> str:
        """Empty if the lens holds everywhere."""
        if (share := self.harmful.mean()) < _LEAST_SHARE:
            return ""
        worst = np.argmax(self.size_px * self.harmful)
        return (
            f"the lens misses {share:.0%} of the stars in a pattern, by up to "
            f"{self.size_px[worst]:.1f} px near column {self.col[worst]:.0f}, row "
            f"{self.row[worst]:.0f}: stars there may read as cloud. Add clear frames of other hours"
        )


def residual_pattern(stars: IdentifiedStars, lens: Lens) -> ResidualPattern:
    """Take the median residual of each star's nearest neighbours, and test it against scatter.

    Give culled stars too: where a lens fails, they are the evidence. This project's own method.
    """
    residuals = Residuals.of(stars, lens)
    miss = np.column_stack([residuals.col_px, residuals.row_px])
    count = _NEIGHBOURS * len(np.unique(stars.frame))
    near = miss[nearest_few(stars.places, stars.places, count)[1]]
    shared = np.median(near, axis=1)
    # The median distance of a 2-D normal is 1.18σ, and a median's error is 1.25σ/√n.
    scatter = np.median(np.linalg.norm(near - shared[:, None], axis=2), axis=1) / 1.18
    error = 1.25 * np.maximum(scatter, np.median(scatter)) / np.sqrt(_NEIGHBOURS)
    size = np.hypot(*shared.T)
    significant = size > _SIGNIFICANT * error
    size_deg = size * np.median(residuals.angle_deg / np.maximum(residuals.distance_px, 1e-9))
    harmful = significant & (size > _HARMLESS_PX) & (size_deg > _HARMLESS_DEG)
    return ResidualPattern(stars.col, stars.row, shared[:, 0], shared[:, 1], significant, harmful)
