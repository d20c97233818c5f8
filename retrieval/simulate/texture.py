"""Seeded random fields and sequences that can be read at any place or time."""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from retrieval.core.arrays import FloatArray, IntArray

TEXELS = 512


def generator(seed: int, *purpose: object) -> np.random.Generator:
    """Return the same stream for the same seed and purpose, whatever was drawn before."""
    label = zlib.crc32(repr(purpose).encode())
    return np.random.Generator(np.random.SFC64([seed % 2**63, label]))


@lru_cache(maxsize=24)
def fractal(seed: int, name: str, cycles: float, slope: float, stretch: float = 1.0) -> FloatArray:
    """Return a square Gaussian field of unit variance that wraps at its edges.

    Its largest features repeat about `cycles` times across it. Above that frequency the
    amplitude falls as a power `slope`. `stretch` draws the features out along the rows.
    """
    across = np.fft.fftfreq(TEXELS, 1 / TEXELS).astype(np.float32)[:, None]
    along = np.fft.rfftfreq(TEXELS, 1 / TEXELS).astype(np.float32) * np.float32(stretch)
    frequency = np.hypot(across, along) / np.float32(cycles)
    amplitude = frequency / (1 + frequency**2) ** ((slope + 1) / 2)
    draws = generator(seed, name).standard_normal((*amplitude.shape, 2), np.float32)
    field = np.fft.irfft2(amplitude * draws.view(np.complex64)[..., 0]).astype(np.float32)
    return field / field.std()


def slide(texture: FloatArray, cols: float, rows: float) -> FloatArray:
    """Move a wrapping texture by any number of texels."""
    for axis, distance in enumerate((rows, cols)):
        whole, part = divmod(distance, 1.0)
        texture = np.roll(texture, int(whole) % TEXELS, axis)
        texture += np.float32(part) * (np.roll(texture, 1, axis) - texture)
    return texture


@dataclass(frozen=True, eq=False)
class Sampler:
    """Fixed places on a wrapping texture, ready to be read again and again."""

    index: IntArray
    col_part: FloatArray
    row_part: FloatArray

    @classmethod
    def at(cls, col: FloatArray, row: FloatArray) -> "Sampler":
        left, top = np.floor(col), np.floor(row)
        wrapped_col, wrapped_row = (edge.astype(np.intp) & (TEXELS - 1) for edge in (left, top))
        return cls(wrapped_row * (TEXELS + 1) + wrapped_col, col - left, row - top)

    def read(self, texture: FloatArray) -> FloatArray:
        """Interpolate bilinearly."""
        flat = np.pad(texture, (0, 1), "wrap").ravel()
        upper, lower = self._along(flat), self._along(flat[TEXELS + 1 :])
        lower -= upper
        lower *= self.row_part
        lower += upper
        return lower

    def _along(self, flat: FloatArray) -> FloatArray:
        left, right = flat.take(self.index, mode="wrap"), flat[1:].take(self.index, mode="wrap")
        right -= left
        right *= self.col_part
        right += left
        return right


def wander(seed: int, name: str, unix_s: float, period_h: float) -> float:
    """Return a smooth random function of time, with zero mean and unit variance."""
    periods, phases = _waves(seed, name)
    angles = 2 * np.pi * unix_s / (3600 * period_h * periods) + phases
    return float(np.sin(angles).sum() * np.sqrt(2 / len(periods)))


@lru_cache(maxsize=64)
def _waves(seed: int, name: str) -> tuple[FloatArray, FloatArray]:
    random = generator(seed, name)
    periods = np.geomspace(0.5, 2, 5) * random.uniform(0.9, 1.1, 5)
    return periods, random.uniform(0, 2 * np.pi, 5)
