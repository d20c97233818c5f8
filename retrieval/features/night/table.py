"""Gather one frame's measurements into its star table."""

from retrieval.core.arrays import BoolArray, ByteArray, FloatArray
from retrieval.features.night.cutouts import cut_boxes
from retrieval.features.night.field import StarField
from retrieval.features.night.patches import nearest_star_patches
from retrieval.features.night.records import PeakFits, StarFluxes, spread
from retrieval.radiance.camera import Calibration
from retrieval.radiance.records import RadianceSet


def star_table(
    radiance: RadianceSet,
    calibration: Calibration,
    field: StarField,
    dropped_by: ByteArray,
    seen: BoolArray,
    peaks: PeakFits,
    flux_per_peak: FloatArray,
    dark_level: float,
    expected_flux: FloatArray,
    kinds: ByteArray | None = None,
    block_px: int = 1,
) -> StarFluxes:
    """`peaks` and `flux_per_peak` have a row for each `seen` star, the rest for every star."""
    saturated = None
    if radiance.saturated is not None:
        col, row = field.col[seen] + peaks.offset_col_px, field.row[seen] + peaks.offset_row_px
        saturated = spread(cut_boxes(radiance.saturated, col, row, 1).max(axis=(1, 2)), seen)
    sky, cells, used = radiance.sky, field.geometry.region_cells, dropped_by == 0
    patches = nearest_star_patches(field.col, field.row, used, sky, cells, kinds, block_px)
    return StarFluxes(
        name=radiance.name,
        time_utc=field.time_utc,
        stars=field.stars,
        azimuth_deg=field.azimuth_deg,
        zenith_deg=field.zenith_deg,
        col=field.col,
        row=field.row,
        dropped_by=dropped_by,
        peaks=peaks.spread(seen),
        expected_flux=expected_flux,
        observed_flux=spread(peaks.amplitude * flux_per_peak, seen),
        background_flux=spread((peaks.background - dark_level) * flux_per_peak, seen),
        box_px=field.box_px,
        image=radiance.luminance,
        patches=patches,
        base_quality=radiance.quality,
        calibration_name=calibration.name,
        simulated=radiance.simulated,
        saturated=saturated,
        dark_level=dark_level,
    )
