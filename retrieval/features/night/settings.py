"""The constants of the optical density retrieval. The defaults are the guide's."""

from dataclasses import dataclass

from retrieval.core.settings import setting


@dataclass(frozen=True)
class NightSettings:
    min_sun_zenith_deg: float = setting(
        95.0, "Highest sun", "No star retrieval before this.", unit="°", low=90, high=180
    )
