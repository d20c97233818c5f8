"""The constants of the spectral retrieval. The defaults are the guide's."""

from dataclasses import dataclass

from retrieval.core.settings import setting


@dataclass(frozen=True)
class DaySettings:
    max_sun_zenith_deg: float = setting(
        89.7, "Lowest sun", "No spectral retrieval beyond this.", unit="°", low=0, high=96
    )
