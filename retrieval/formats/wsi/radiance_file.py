"""The radiance data file (Tooman 2003, §4.1, Tables 4 and 5)."""

import json
import math
from dataclasses import astuple, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.core.grades import GRADES, FailedCheck
from retrieval.formats.common.source import Source
from retrieval.formats.common.variable import Variable
from retrieval.formats.wsi.product_netcdf import (
    CAL_FILE,
    GRADE_MEANINGS,
    HEADER_TIME,
    PLACE_VARIABLES,
    RADIANCE_UNITS,
    StoredProduct,
    place_values,
    provenance,
    read_product,
    refusing_odd_layouts,
    write_product,
)
from retrieval.radiance.camera import Calibration
from retrieval.radiance.platform import geometry_of
from retrieval.radiance.raw import RawHeader, RawKind
from retrieval.radiance.records import MaskReason, RadianceSet
from retrieval.radiance.sets import Collection

_EACH = ("image_count",)
_IMAGE = ("image_rows", "image_cols")
_FLAG_COUNT = 25
_FLAGS = "0 or 1 for each flag, read from right to left"
_DEG, _CELSIUS = "degrees", "degC"
# Each variable beside the raw header's item that it passes on.
_TABLE = (
    (Variable("cal_image", "f4", (*_EACH, *_IMAGE), "calibrated image", RADIANCE_UNITS), ""),
    (
        Variable(
            "mask",
            "i1",
            _IMAGE,
            "source, horizon, poles, occultor, and trolley mask",
            comment="1 valid; 0 suspect",
        ),
        "",
    ),
    (Variable("image_color", "S1", (*_EACH, "char_5"), "image color"), ""),
    (
        Variable(
            "set_quality",
            "S1",
            (),
            "quality control character for image set",
            comment=GRADE_MEANINGS,
        ),
        "",
    ),
    (Variable("header_date_time", "S1", ("char_25",), "raw image header time stamp"), ""),
    (Variable("time_source", "S1", (), "source for time"), "time_source"),
    (Variable("time_status", "S1", (), "clock diagnostic code"), "time_status"),
    (Variable("file", "S1", (*_EACH, "char_64"), "raw image file name"), ""),
    (Variable("dark_file", "S1", ("dark_file_types", "char_64"), "raw dark image file names"), ""),
    (CAL_FILE, ""),
    (Variable("exposure", "f4", _EACH, "exposure", "ms"), "exposure_ms"),
    (Variable("neutral_filter", "i2", _EACH, "neutral density filter"), "neutral_filter"),
    (Variable("spectral_filter", "i2", _EACH, "spectral filter"), "spectral_filter"),
    (Variable("arc_dest", "f4", _EACH, "occultor arc intended destination", _DEG), "arc_dest_deg"),
    (Variable("arc_pos", "f4", _EACH, "occultor arc sensed destination", _DEG), "arc_pos_deg"),
    (
        Variable("trolley_dest", "f4", _EACH, "trolley intended destination", _DEG),
        "trolley_dest_deg",
    ),
    (Variable("trolley_pos", "f4", _EACH, "trolley sensed destination", _DEG), "trolley_pos_deg"),
    (Variable("sun_az", "f4", _EACH, "sun azimuth", _DEG), "sun_azimuth_deg"),
    (Variable("sun_zen", "f4", _EACH, "sun zenith", _DEG), "sun_zenith_deg"),
    (Variable("moon_az", "f4", _EACH, "moon azimuth", _DEG), "moon_azimuth_deg"),
    (Variable("moon_zen", "f4", _EACH, "moon zenith", _DEG), "moon_zenith_deg"),
    (Variable("light_source", "S1", ("char_5",), "light source"), "light_source"),
    (
        Variable("red_flags", "S1", (*_EACH, "char_25"), "serious trouble flags", comment=_FLAGS),
        "red_flags",
    ),
    (
        Variable("yellow_flags", "S1", (*_EACH, "char_25"), "warning flags", comment=_FLAGS),
        "yellow_flags",
    ),
    (Variable("housing_temp", "f4", (), "camera housing temperature", _CELSIUS), "housing_temp_c"),
    (Variable("env_temp", "f4", (), "environmental housing temperature", _CELSIUS), "env_temp_c"),
    (Variable("ccd_temp", "f4", (), "camera CCD chip temperature", _CELSIUS), "ccd_temp_c"),
    (
        Variable("humidity", "f4", (), "environmental housing relative humidity", "%"),
        "humidity_percent",
    ),
    (Variable("n2_press", "f4", (), "camera housing nitrogen pressure", "psi"), "n2_press_psi"),
    (Variable("flow_rate", "f4", (), "camera coolant flow rate", "gal/min"), "flow_rate_gpm"),
    (Variable("hardware_version", "S1", ("char_5",), "hardware version"), "hardware_version"),
    (
        Variable("software_version", "S1", ("char_5",), "runwsi software version"),
        "software_version",
    ),
    (Variable("camera_offset", "f4", (), "camera offset", _DEG), "camera_offset_deg"),
    (Variable("field_offset", "f4", (), "field offset", _DEG), "field_offset_deg"),
    (
        Variable("occultor_az_offset", "f4", (), "occultor azimuth offset", _DEG),
        "occultor_az_offset_deg",
    ),
    (
        Variable("occultor_zen_offset", "f4", (), "occultor zenith offset", _DEG),
        "occultor_zen_offset_deg",
    ),
    (Variable("center_column", "f4", (), "image center column", "pixels"), "center_col"),
    (Variable("center_row", "f4", (), "image center row", "pixels"), "center_row"),
    (Variable("radius", "f4", (), "image radius", "pixels"), "radius_px"),
    (
        Variable("field_az_update", "S1", (*_EACH, "char_10"), "field azimuth update time"),
        "field_az_update",
    ),
    *((variable, "") for variable in PLACE_VARIABLES),
    (
        Variable(
            "mask_reason",
            "i1",
            _IMAGE,
            "why a pixel is masked",
            comment="; ".join(f"{reason} {reason.name.lower()}" for reason in MaskReason),
        ),
        "",
    ),
    (Variable("saturated", "i1", _IMAGE, "pixel at full scale in any band"), ""),
)
_VARIABLES = tuple(variable for variable, _ in _TABLE)
_KIND_OF_COLOR = {kind.band.value: kind for kind in RawKind if kind.band}


def write_radiance(
    path: Path, radiance: RadianceSet, collection: Collection, calibration_name: str
) -> None:
    if radiance.time_utc is None or not radiance.absolute:
        raise ValueError("a radiance file needs a time and absolute radiance")
    headers = [_with_all_flags(collection.headers[band]) for band in radiance.bands]
    images = np.stack(list(radiance.bands.values()))
    np.copyto(images, np.nan, where=radiance.mask_reason == MaskReason.NO_DATA.value)
    values = {
        variable.name: [getattr(header, item) for header in headers]
        if variable.dims[:1] == _EACH
        else getattr(headers[0], item)
        for variable, item in _TABLE
        if item
    } | {
        "cal_image": images,
        "mask": radiance.sky,
        "mask_reason": radiance.mask_reason,
        "saturated": np.zeros(radiance.shape) if radiance.saturated is None else radiance.saturated,
        "image_color": [band.value for band in radiance.bands],
        "set_quality": radiance.quality,
        "header_date_time": radiance.time_utc.strftime(HEADER_TIME),
        "file": [collection.files[band] for band in radiance.bands],
        "dark_file": collection.dark_files,
        "cal_file": calibration_name,
        **place_values(collection.site_code, radiance.site),
    }
    rows, cols = radiance.shape
    dimensions = {"image_count": None, "image_cols": cols, "image_rows": rows, "dark_file_types": 2}
    dimensions |= {f"char_{width}": width for width in (5, 10, 25, 64)}
    attributes = provenance(
        "Sky radiance", collection.site_code, calibration_name, radiance.simulated
    )
    attributes["failed_checks"] = json.dumps([astuple(check) for check in radiance.failed_checks])
    write_product(path, dimensions, _VARIABLES, values, attributes, radiance.time_utc)


@refusing_odd_layouts
def read_radiance(
    path: Path | Source, calibration: Calibration | None = None
) -> tuple[RadianceSet, Collection]:
    """Read one of ARM's files or ours. The calibration lends only its geometry and site."""
    source = Source.of(path)
    stored = read_product(source, _VARIABLES)
    images, colors = stored["cal_image"], stored["image_color"]
    if np.ndim(images) != 3 or np.shape(stored["mask"]) != images.shape[1:]:
        raise InputError(f"{source} is no radiance file: cal_image and mask do not fit each other")
    layers = {
        _KIND_OF_COLOR[c]: i for i, c in enumerate(colors[: len(images)]) if c in _KIND_OF_COLOR
    }
    if not layers:
        raise InputError(f"{source} holds no image of a known colour")
    time_utc = stored.times[0]
    headers = {k.band: _header(stored, k, i, time_utc) for k, i in layers.items() if k.band}
    first = next(iter(headers.values()))
    if calibration is not None:
        calibration.require_shape(source.name, images.shape[1:])
    light = images[list(layers.values())].astype(np.float32, copy=False)
    missing = ~np.isfinite(light).all(axis=0)
    light[:, missing] = 0
    quality = stored.values.get("set_quality")
    radiance = RadianceSet(
        name=source.name,
        bands=dict(zip(headers, light, strict=True)),
        mask_reason=_mask_reason(stored, missing),
        absolute=True,
        time_utc=time_utc,
        site=(calibration.site if calibration else None) or stored.site,
        geometry=geometry_of(first, calibration)
        if calibration and calibration.knows_north
        else None,
        exposure_s=first.exposure_ms / 1000 if first.exposure_ms > 0 else None,
        saturated=stored.values["saturated"] != 0 if "saturated" in stored.values else None,
        quality=quality if quality in tuple(GRADES) else "D",
        failed_checks=_failed_checks(stored),
        header=first.as_text() | {"cal_file": stored.calibration_name},
        simulated=stored.simulated,
    )
    return radiance, _collection(stored, headers, list(layers.values()))


def _with_all_flags(header: RawHeader) -> RawHeader:
    red, yellow = (
        flags[-_FLAG_COUNT:].rjust(_FLAG_COUNT, "0") if flags else ""
        for flags in (header.red_flags, header.yellow_flags)
    )
    return replace(header, red_flags=red, yellow_flags=yellow)


def _header(stored: StoredProduct, kind: RawKind, layer: int, time_utc: datetime) -> RawHeader:
    items: dict[str, Any] = {"exposure_ms": math.nan}
    for variable, item in _TABLE:
        if item and variable.name in stored.values:
            values = np.atleast_1d(stored[variable.name])
            items[item] = values[min(layer, len(values) - 1)].item()
    if site := stored.site:
        items |= {"lat_deg": site.lat_deg, "lon_deg": site.lon_deg}
    return RawHeader(kind, time_utc, simulated=stored.simulated, **items)


def _collection(
    stored: StoredProduct, headers: dict[Band, RawHeader], layers: list[int]
) -> Collection:
    names = dict(enumerate(stored.values.get("file", ())))
    files = {band: names.get(layer, "") for band, layer in zip(headers, layers, strict=True)}
    darks = [*stored.values.get("dark_file", ()), "null", "null"]
    return Collection(stored.instrument, headers, files, (darks[0], darks[1]), stored.site)


def _mask_reason(stored: StoredProduct, missing: Any) -> Any:
    """`mask` decides, for someone may have edited it; our own `mask_reason` only explains."""
    told = stored.values.get("mask_reason", 0)
    explained = np.where((told > 0) & (told <= max(MaskReason)), told, MaskReason.STORED.value)
    reason = np.where(stored["mask"] == 1, 0, explained).astype(np.uint8)
    reason[missing & (reason == MaskReason.SKY.value)] = MaskReason.NO_DATA
    return reason


def _failed_checks(stored: StoredProduct) -> tuple[FailedCheck, ...]:
    try:
        rows = json.loads(stored.attributes.get("failed_checks", "[]"))
        return tuple(FailedCheck(*map(str, row)) for row in rows)
    except (TypeError, ValueError):
        return ()
