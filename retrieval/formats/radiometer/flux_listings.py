"""The original program's listings of a run, one row a day (Long & Gaustad 2004, §5.1 and §6)."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from retrieval.core.arrays import BoolArray, FloatArray
from retrieval.crosscheck.radiometers import first_known
from retrieval.crosscheck.shortwave.analysis import ShortwaveResult
from retrieval.crosscheck.shortwave.coefficients import NAMES, SUM_OFFSET, Fits, Table
from retrieval.formats.radiometer.carry_over import WIDE_NAMES
from retrieval.formats.radiometer.number_text import Column, date_numbers

_EARLY_NAMES = NAMES[:4]
_NO_NEW_LEVEL = 9.0
_OVERCAST_COVER = 0.95


def coefficient_columns(result: ShortwaveResult) -> list[Column]:
    """A `.swf` file's first two lines. One fit for all has date 0, and holds at 1 AU."""
    table, pooled, days = result.table, result.last.pooled, result.days
    dates = date_numbers(days.number)
    if pooled is not None:
        table = {name: np.full(len(days), value) for name, value in pooled.items()}
        table["DFRa"], dates = result.table["DFRa"], np.zeros_like(dates)
    names = WIDE_NAMES
    columns = _coefficients(table, names)
    if result.settings.fit.ancillary in ("solar", "other"):
        columns[-2:] = [Column(f"SolX{letter}", table[f"ALB{letter}"], 4) for letter in "ab"]
    return [_dates(dates), *columns, Column("AvgAU", days.distance_au, 5)]


def listings(result: ShortwaveResult) -> Iterator[tuple[str, list[Column]]]:
    passes = (
        (result.first, _EARLY_NAMES),
        (result.middle, _EARLY_NAMES),
        (result.last, WIDE_NAMES),
    )
    for number, (fits, names) in enumerate(passes, 1):
        yield f"swclreq{number}.asc", _fitted(result, fits, names)
        yield f"swclrid{number}.day", _detections(result, fits)
    yield "clrcoef.asc", _interpolated(result, result.middle, _EARLY_NAMES)
    yield "clrcoef3.asc", _interpolated(result, result.last, WIDE_NAMES)
    yield "swfcgday.asc", _daylight_means(result)
    if result.ratio_levels is not None and result.last.pooled is not None:
        yield from _ratio_levels(result, result.ratio_levels, result.last.pooled)


def _dates(numbers: np.ndarray) -> Column:
    return Column("Date", numbers, least_digits=8)


def _coefficients(table: Table, names: Sequence[str]) -> list[Column]:
    table = {**table, "SCORc": SUM_OFFSET + 0 * table["SCORa"]}
    return [Column(name, table[name], 3 if "SWa" in name else 5) for name in names]


def _pooled(pooled: Mapping[str, float], names: Sequence[str]) -> list[Column]:
    table = {name: np.array([value]) for name, value in pooled.items()}
    return [_dates(np.zeros(1)), *_coefficients(table, names)]


def _fitted(result: ShortwaveResult, fits: Fits, names: Sequence[str]) -> list[Column]:
    """`N` is the count of clear samples, or the code of the test that the day failed."""
    days, counts = result.days, result.days.count(fits.clear)
    if fits.pooled is not None:
        joined = counts[np.isfinite(fits.fitted["CSWa"])].sum()
        return [*_pooled(fits.pooled, names), Column("N", np.array([joined]))]
    tried = np.isfinite(fits.fitted["CSWa"]) | (fits.flags != 0)
    return [
        _dates(date_numbers(days.number[tried])),
        *_coefficients({name: values[tried] for name, values in fits.fitted.items()}, names),
        Column("N", np.where(fits.flags != 0, fits.flags, counts)[tried]),
        Column("sncz", days.noon_cos_zenith[tried], 4),
    ]


def _interpolated(result: ShortwaveResult, fits: Fits, names: Sequence[str]) -> list[Column]:
    if fits.pooled is not None:
        return _pooled(fits.pooled, names)
    return [_dates(date_numbers(result.days.number)), *_coefficients(fits.table, names)]


def _detections(result: ShortwaveResult, fits: Fits) -> list[Column]:
    days, measured, settings = result.days, result.measured, result.settings.detection
    daylight = result.record.cos_zenith > 0
    mu = np.where(daylight, result.record.cos_zenith, np.nan)
    exponent = first_known(fits.table["CSWb"], settings.first_exponent)[days.of_sample]
    last = fits is result.last
    clear = result.clear if last else fits.clear
    columns = [
        _dates(date_numbers(days.number)),
        Column("N", days.count(result.tests.usable if last else clear)),
        Column("TotN", days.count(daylight)),
        Column("AvNDR", days.mean(measured.diffuse_ratio * mu**settings.ratio_exponent, clear), 4),
        Column("AvNSW", days.mean(measured.total / mu**exponent, clear), 1),
    ]
    if not last:
        return columns
    cover = np.where(fits.clear, np.nan, result.sky_cover.fraction)
    lowest, highest = days.extremes(mu, clear)
    return [
        *columns,
        Column("#clr", days.count(clear)),
        Column("#cl2", days.count(fits.clear & ~clear)),
        Column("#pcldy", days.count(cover < _OVERCAST_COVER)),
        Column("#ovc", days.count(cover >= _OVERCAST_COVER)),
        Column("sncz", days.noon_cos_zenith, 4),
        Column("AvgAU", days.distance_au, 5),
        Column("czmin", lowest, 4, -9),
        Column("czmax", highest, 4, -9),
    ]


def _daylight_means(result: ShortwaveResult) -> list[Column]:
    days, parts = result.days, result.components
    daylight: BoolArray = result.record.cos_zenith > 0
    counted = {
        "tsw": parts.total,
        "csw": result.clear_total,
        "dif": parts.diffuse,
        "cdif": result.clear_diffuse,
    }
    sign = 1 if result.settings.output.cloud_effect == "clear-less-measured" else -1
    others = {
        "tswfcg": sign * (result.clear_total - parts.total),
        "difcgr": sign * (result.clear_diffuse - parts.diffuse),
        "dir": parts.direct,
        "ssw": parts.summed,
        "cssw": result.clear_sum,
    }
    return [
        _dates(date_numbers(days.number)),
        *(Column(name, days.mean(v, daylight), 2) for name, v in (counted | others).items()),
        Column("dayN", days.count(daylight)),
        *(Column(f"{name}n", days.count(daylight & np.isfinite(v))) for name, v in counted.items()),
    ]


def _ratio_levels(
    result: ShortwaveResult, levels: FloatArray, pooled: Mapping[str, float]
) -> Iterator[tuple[str, list[Column]]]:
    dates = _dates(date_numbers(result.days.number))
    level, exponent = (np.full(levels.shape, pooled[name]) for name in ("DFRa", "DFRb"))
    new = Column("NewDFRa", levels, 4, _NO_NEW_LEVEL)
    yield (
        "clrndr_b.asc",
        [dates, Column("DFRa", level, 4), new, Column("flag", np.isfinite(levels))],
    )
    yield (
        "clrndr_a.asc",
        [
            dates,
            Column("DRb", exponent, 4),
            Column("OrigDRa", levels, 4, _NO_NEW_LEVEL),
            Column("DFRa", result.table["DFRa"], 4),
        ],
    )
