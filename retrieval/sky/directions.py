"""Directions in the local sky. Azimuth runs clockwise from north."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from retrieval.core.arrays import FloatArray


@dataclass(frozen=True)
class Direction:
    azimuth_deg: float
    zenith_deg: float


def to_vectors(azimuth_deg: ArrayLike, zenith_deg: ArrayLike) -> FloatArray:
    """Return unit vectors with east, north and up along the last axis."""
    azimuth, zenith = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(zenith_deg))
    level = np.sin(zenith)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(zenith)], axis=-1)


def along(vectors: FloatArray, axis: FloatArray) -> FloatArray:
    """Return `vectors @ axis`, which BLAS takes six times as long over."""
    import cv2

    if not vectors.size:
        return vectors[..., 0]
    found = cv2.transform(vectors.reshape(1, -1, 3), np.asarray(axis, vectors.dtype)[None])
    return np.asarray(found, vectors.dtype).reshape(vectors.shape[:-1])


def to_angles(vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return azimuth and zenith angle, in degrees, of east-north-up vectors of any length."""
    east, north, up = np.moveaxis(vectors, -1, 0)
    azimuth = np.degrees(np.arctan2(east, north)) % 360
    return azimuth, np.degrees(np.arctan2(np.hypot(east, north), up))


def separation_deg(
    azimuth_a: ArrayLike, zenith_a: ArrayLike, azimuth_b: ArrayLike, zenith_b: ArrayLike
) -> FloatArray:
    """Return the angle between directions, by the chord, which stays exact when it is small."""
    chord = np.linalg.norm(
        to_vectors(azimuth_a, zenith_a) - to_vectors(azimuth_b, zenith_b), axis=-1
    )
    return np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))


def air_mass(zenith_deg: ArrayLike) -> FloatArray:
    """Return the relative optical air mass at an apparent zenith angle (Kasten & Young 1989)."""
    zenith = np.minimum(zenith_deg, 90.0)
    return 1 / (np.cos(np.radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364)
