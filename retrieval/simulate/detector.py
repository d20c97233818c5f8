"""The WSI's shutter and CCD: radiance to counts, the reverse of the calibration equation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from retrieval.core.arrays import FloatArray
from retrieval.core.frame import Band
from retrieval.radiance.camera import Radiometry
from retrieval.radiance.raw import FULL_SCALE_COUNTS, SPECTRAL_FILTERS
from retrieval.simulate.rig import resize
from retrieval.simulate.texture import fractal, generator
from retrieval.sky.geometry import CameraGeometry

CHIP_TEMPERATURE_C = -35.0
OPEN_CONSTANTS = {Band.BLUE: 3.0e-3, Band.RED: 2.1e-3, Band.NIR: 1.6e-3, Band.CLEAR: 3.0e-4}
"""With no neutral filter, in mW m⁻² sr⁻¹ nm⁻¹ per count per ms."""
NEUTRAL_TRANSMISSIONS = {1: 1.0, 2: 0.0104, 3: 0.00097, 4: 1.0}

_EDGE_LOSS = {Band.BLUE: 0.32, Band.RED: 0.25, Band.NIR: 0.28, Band.CLEAR: 0.27}
_ELECTRONS_A_COUNT = 4.0
_READ_NOISE_COUNTS = 2.5
_DARK_DOUBLING_C = 6.0
_HOT_PIXEL_SHARE = 4e-4
_IMAGE_CIRCLE_DEG = 92.0
_WELL_COUNTS = 4 * FULL_SCALE_COUNTS
"""A pixel holds more than the converter can report. Only charge beyond this bleeds."""


def make_radiometry(geometry: CameraGeometry, bands: tuple[Band, ...], seed: int) -> Radiometry:
    """Draw one chip's bias, dark current, flat field and roll-off."""
    random, shape = generator(seed, "chip"), geometry.shape

    def grain(spread: float) -> FloatArray:
        return random.standard_normal(shape, np.float32) * np.float32(spread)

    bias = 400 + grain(5.0) + random.normal(0, 3, shape[1]).astype(np.float32)
    rate = np.float32(0.002) * np.exp(grain(0.25))
    hot = random.integers(0, rate.size, round(_HOT_PIXEL_SHARE * rate.size))
    rate.reshape(-1)[hot] *= random.uniform(5, 60, len(hot))
    fibres = resize(fractal(seed, "fibre taper", 4, 2.5), shape)
    edge = (np.fmin(geometry.zenith_deg, np.float32(_IMAGE_CIRCLE_DEG)) / 90) ** 2
    by_place = sorted(SPECTRAL_FILTERS, key=SPECTRAL_FILTERS.__getitem__)
    unfiltered = np.array([OPEN_CONSTANTS[band] * (band in bands) for band in by_place])
    constants = unfiltered[:, None] / list(NEUTRAL_TRANSMISSIONS.values())
    return Radiometry(
        generic_dark=np.stack([bias, rate]),
        flat_field=np.exp(grain(0.015) + np.float32(0.025) * fibres),
        roll_off=np.stack([1 / (1 - np.float32(_EDGE_LOSS[band]) * edge) for band in by_place]),
        cal_constant=constants.astype(np.float32),
    )


@dataclass(frozen=True, eq=False)
class Detector:
    radiometry: Radiometry
    geometry: CameraGeometry

    @cached_property
    def _response(self) -> FloatArray:
        """`[spectral filter, row, col]`; zero outside the image circle."""
        lit = self.geometry.zenith_deg < _IMAGE_CIRCLE_DEG
        return lit / (self.radiometry.flat_field * self.radiometry.roll_off)

    def signal(
        self,
        radiance: FloatArray,
        band: Band,
        neutral_filter: int,
        exposure_ms: float,
        faults: Mapping[str, float],
    ) -> FloatArray:
        """Return the counts that light makes, before dark current and noise."""
        place = SPECTRAL_FILTERS[band] - 1
        constant = self.radiometry.cal_constant[place, neutral_filter - 1]
        signal = radiance * self._response[place] * np.float32(exposure_ms / constant)
        if hidden := faults.get("shutter-closed"):
            opening_deg = np.float32(_IMAGE_CIRCLE_DEG * np.sqrt(1 - hidden))
            signal *= np.clip((opening_deg - np.fmin(self.geometry.zenith_deg, 180)) / 6, 0, 1)
        if smear := faults.get("shutter-open"):
            # Each row is shifted through the whole of its column while light still falls.
            signal += np.float32(smear) * signal.mean(axis=0)
        return signal

    def read_out(
        self,
        signal: FloatArray | None,
        exposure_ms: float,
        temperature_c: float,
        random: np.random.Generator,
    ) -> NDArray[np.uint16]:
        bias, rate = self.radiometry.generic_dark
        warming = 2 ** ((temperature_c - CHIP_TEMPERATURE_C) / _DARK_DOUBLING_C)
        charge = rate * np.float32(exposure_ms * warming)
        if signal is not None:
            charge += signal
        _bleed(charge)
        noise = np.sqrt(charge * np.float32(1 / _ELECTRONS_A_COUNT) + _READ_NOISE_COUNTS**2)
        noise *= random.standard_normal(charge.shape, np.float32)
        charge += noise
        charge += bias
        return np.clip(charge + 0.5, 0, FULL_SCALE_COUNTS).astype(np.uint16)


def _bleed(charge: FloatArray) -> None:
    """Spill what a pixel cannot hold up and down its column."""
    for col in np.flatnonzero(charge.max(axis=0) > _WELL_COUNTS):
        column = charge[:, col]
        reach = int(np.maximum(column - _WELL_COUNTS, 0).sum() / _WELL_COUNTS / 2)
        peak = int(column.argmax())
        column[max(peak - reach, 0) : peak + reach + 1] = _WELL_COUNTS
        np.minimum(column, _WELL_COUNTS, out=column)
