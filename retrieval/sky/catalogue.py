"""The star catalogue."""

from dataclasses import dataclass, fields
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from retrieval.core.arrays import BoolArray, FloatArray, IntArray
from retrieval.core.site import Site
from retrieval.sky.ephemeris import star_directions

_J2000_UNIX_S = 946_728_000
_YEAR_S = 365.25 * 86400
_MAS_PER_DEG = 3.6e6


@dataclass(frozen=True, eq=False)
class StarCatalogue:
    """Stars in order of brightness, at equinox and epoch J2000."""

    name: NDArray[np.str_]
    """Unique: a proper name, else a Bayer, Flamsteed or catalogue designation."""
    kind: NDArray[np.str_]
    """The guide's `star_type`: single, double, multiple, variable or unknown."""
    spectrum: NDArray[np.str_]
    ra_deg: FloatArray
    dec_deg: FloatArray
    magnitude: FloatArray
    color_index: FloatArray
    """B−V."""
    pm_ra_mas_yr: FloatArray
    """Proper motion on the sky, so with the factor cos(dec)."""
    pm_dec_mas_yr: FloatArray

    def __len__(self) -> int:
        return len(self.magnitude)

    def take(self, which: IntArray | BoolArray) -> "StarCatalogue":
        return StarCatalogue(*(getattr(self, item.name)[which] for item in fields(self)))

    def directions(self, time_utc: datetime, site: Site) -> tuple[FloatArray, FloatArray]:
        """Return each star's apparent azimuth and zenith angle, in degrees."""
        years = (time_utc.timestamp() - _J2000_UNIX_S) / _YEAR_S
        ra_drift = self.pm_ra_mas_yr * years / _MAS_PER_DEG / np.cos(np.radians(self.dec_deg))
        dec_drift = self.pm_dec_mas_yr * years / _MAS_PER_DEG
        return star_directions(self.ra_deg + ra_drift, self.dec_deg + dec_drift, time_utc, site)
