"""The constants of the spectral retrieval. The defaults are the guide's."""

from dataclasses import dataclass, field, fields

from retrieval.core.classes import SkyClass
from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.core.settings import setting
from retrieval.features.day.quadrilateral import Quadrilateral, quadrilateral_fault

REGION_CLASSES = {
    "clear": SkyClass.CLEAR,
    "aerosol": SkyClass.AEROSOL,
    "mixed": SkyClass.MIXED,
    "dark_cloud": SkyClass.DARK,
    "intermediate_cloud": SkyClass.INTERMEDIATE,
    "bright_cloud": SkyClass.BRIGHT,
}
"""The fields of `PlaneRegions`, and the class that each gives."""

_CORNERS = "Corners as (blue ratio, red or infrared ratio), clockwise from the lower left."


@dataclass(frozen=True)
class PlaneRegions:
    """The regions of one ratio plane. What none of them takes is indeterminate."""

    clear: Quadrilateral = setting((), "Clear", _CORNERS)
    aerosol: Quadrilateral = setting((), "Aerosol", _CORNERS)
    mixed: Quadrilateral = setting((), "Mixed (thin cloud)", _CORNERS)
    dark_cloud: Quadrilateral = setting((), "Dark cloud", _CORNERS)
    intermediate_cloud: Quadrilateral = setting((), "Intermediate cloud", _CORNERS)
    bright_cloud: Quadrilateral = setting((), "Bright cloud", _CORNERS)

    def __post_init__(self) -> None:
        for name in REGION_CLASSES:
            corners = getattr(self, name)
            if fault := quadrilateral_fault(corners):
                raise InputError(f"the region {name} {fault}")
            object.__setattr__(self, name, tuple((float(x), float(y)) for x, y in corners))


TABLE_13 = PlaneRegions(
    clear=((0.7, 0.7), (0.89, 1.38), (1.3, 1.3), (1.3, 0.7)),
    aerosol=((-10.0, -19.4), (52.8, 100.0), (100.0, 100.0), (100.0, -19.4)),
    dark_cloud=((-10.0, -19.4), (-10.0, 100.0), (1.0, 100.0), (1.0, 1.5)),
    intermediate_cloud=((1.0, 1.5), (1.0, 100.0), (3.0, 100.0), (3.0, 5.3)),
    bright_cloud=((3.0, 5.3), (3.0, 100.0), (52.8, 100.0), (3.0, 5.3)),
)
_SCREEN = ((0.2, 0.25), (0.2, 100.0), (100.0, 100.0), (100.0, 0.25))
TABLE_14 = PlaneRegions(_SCREEN, _SCREEN, (), _SCREEN, _SCREEN, _SCREEN)
TABLE_15 = PlaneRegions(
    clear=((0.58, 0.7), (0.86, 1.3), (1.3, 1.3), (1.3, 0.7)),
    aerosol=((0.25, 0.0), (47.62, 100.0), (100.0, 100.0), (100.0, 0.0)),
    dark_cloud=((0.0, -0.53), (0.0, 100.0), (1.0, 100.0), (1.0, 1.58)),
    intermediate_cloud=((1.0, 1.58), (1.0, 100.0), (3.0, 100.0), (3.0, 5.78)),
    bright_cloud=((3.0, 5.78), (3.0, 100.0), (47.6, 100.0), (3.0, 5.78)),
)


@dataclass(frozen=True)
class Multipliers:
    """What each band's radiance is multiplied by, so that a clear sky lies near (1, 1)."""

    blue: float = setting(1.0, "Blue (450 nm)", low=1e-3, high=1e3)
    red: float = setting(1.0, "Red (650 nm)", low=1e-3, high=1e3)
    nir: float = setting(1.0, "Infrared (800 nm)", low=1e-3, high=1e3)

    def __post_init__(self) -> None:
        for item in fields(self):
            if not 0 < getattr(self, item.name) < float("inf"):
                raise InputError(f"the {item.name} multiplier must be a number above 0")

    def of(self, band: Band) -> float:
        return float(getattr(self, band.value))


TABLE_12 = Multipliers(1.24, 0.78, 0.52)


@dataclass(frozen=True)
class DaySettings:
    max_sun_zenith_deg: float = setting(
        89.7, "Lowest sun", "No spectral retrieval beyond this.", unit="°", low=0, high=96
    )
    lowest_grade: str = setting(
        "D", "Lowest grade", "A set graded below this is not retrieved.", choices=tuple("ABCDF")
    )
    planes_disagree: str = setting(
        "indeterminate",
        "When the planes disagree",
        "The class of a three-colour pixel that lies in different regions of the two planes.",
        choices=("indeterminate", "mixed", "clearer", "cloudier"),
    )
    multipliers: Multipliers = field(default_factory=Multipliers)
    original_table_multipliers: Multipliers = TABLE_12
    """These take the place of `multipliers` with the table of an original ARM calibration."""
    two_color: PlaneRegions = TABLE_13
    three_color_red: PlaneRegions = TABLE_14
    three_color_nir: PlaneRegions = TABLE_15
