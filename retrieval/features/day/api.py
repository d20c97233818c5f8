"""The spectral retrieval in two steps: measure a set once, then judge it by any profile."""

from collections.abc import Hashable, Sequence

import numpy as np

from retrieval.core.classes import SkyClass
from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.core.grades import GRADES
from retrieval.features.day.classify import classify
from retrieval.features.day.points import plane_points
from retrieval.features.day.records import RatioField
from retrieval.features.profile import Profile
from retrieval.features.records import SkyFeatures, count_classes
from retrieval.radiance.camera import Calibration
from retrieval.radiance.records import RadianceSet
from retrieval.sky.pristine import default_pristine_table, pristine_radiance


def applies(radiance: RadianceSet, profile: Profile) -> bool:
    """Tell whether the set has the bands, the grade and the light for it (§5.1.4.4)."""
    if not {Band.BLUE, Band.RED} <= radiance.bands.keys():
        return False
    if GRADES.index(radiance.quality) > GRADES.index(profile.day.lowest_grade):
        return False
    sky = radiance.sun_and_moon
    return sky is None or sky.sun.zenith_deg < profile.day.max_sun_zenith_deg


def measure(
    radiance: RadianceSet,
    calibration: Calibration | None,
    profile: Profile,
    history: Sequence[object] = (),
) -> RatioField:
    """Divide the set by a clear sky."""
    geometry, sky = radiance.geometry, radiance.sun_and_moon
    if geometry is None or sky is None:
        raise InputError(f"{radiance.name} needs a calibration, a time and a site")
    table = (calibration and calibration.pristine) or default_pristine_table()
    layers = pristine_radiance(table, sky.sun, geometry.azimuth_deg, geometry.zenith_deg)
    pristine = dict(zip((Band.BLUE, Band.RED, Band.NIR), layers, strict=True))
    reference = {band: layer for band, layer in pristine.items() if band in radiance.bands}
    return RatioField(
        radiance.name,
        radiance.time_utc,
        {band: radiance.bands[band] / layer for band, layer in reference.items()},
        reference,
        radiance.sky,
        geometry,
        sky.sun,
        original_table=table.original,
        absolute=radiance.absolute,
        base_quality=radiance.quality,
        calibration_name=calibration.name if calibration else "",
        simulated=radiance.simulated,
    )


def judge(measurement: RatioField, profile: Profile) -> SkyFeatures:
    """Class each pixel by the profile's regions."""
    classes = classify(plane_points(measurement, profile.day), profile.day)
    np.putmask(classes, ~measurement.sky, SkyClass.UNDEFINED.value)
    return SkyFeatures(
        name=measurement.name,
        time_utc=measurement.time_utc,
        method=measurement.method,
        class_image=classes,
        class_counts=count_classes(classes, measurement.region_cells),
        base_quality=measurement.base_quality,
        calibrated=measurement.calibrated,
        confidence=measurement.confidence,
        profile_name=profile.name,
        calibration_name=measurement.calibration_name,
        notes=measurement.notes,
        simulated=measurement.simulated,
    )


def measure_key(profile: Profile) -> Hashable:
    """Profiles with equal keys measure a set alike."""
    return profile.day.max_sun_zenith_deg, profile.day.lowest_grade
