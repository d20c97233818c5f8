"""A camera as it would be with larger pixels, for frames that are read reduced."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.features.day.disc import resized_lens
from retrieval.numerics.blocks import block_means, reduced_shape
from retrieval.radiance.camera import Calibration
from retrieval.sky.geometry import CameraGeometry


@lru_cache(maxsize=6)
def reduced_camera(camera: Calibration, block_px: int) -> Calibration:
    """Return the calibration on the grid of `block_means`. It serves for colour, not for stars."""
    if block_px == 1:
        return camera
    shape, radiometry = reduced_shape(camera.shape, block_px), camera.radiometry

    def means(images: FloatArray) -> FloatArray:
        return np.stack([block_means(image, block_px) for image in images])

    return replace(
        camera,
        geometry=CameraGeometry.when_needed(
            resized_lens(camera.geometry, 1 / block_px, shape), shape
        ),
        horizon_mask=reduced_mask(camera.horizon_mask, block_px),
        radiometry=radiometry
        and replace(
            radiometry,
            generic_dark=means(radiometry.generic_dark),
            flat_field=block_means(radiometry.flat_field, block_px),
            roll_off=means(radiometry.roll_off),
        ),
    )


def reduced_mask(sky: BoolArray, block_px: int) -> BoolArray:
    """A block is sky only if all its pixels are, so that nothing masked is ever judged."""
    for _ in range(2):
        whole = sky[::block_px].copy()
        for offset in range(1, block_px):
            whole[: len(sky[offset::block_px])] &= sky[offset::block_px]
        sky = whole.T
    return np.ascontiguousarray(sky)
