"""Which pixel the mouse is on, and the line that describes it in the status bar."""

import math

from retrieval.core.classes import SkyClass
from retrieval.features.profile import Profile
from retrieval.features.records import SkyFeatures
from retrieval.products.colors import CLASS_LABELS
from retrieval.radiance.records import MaskReason
from workbench.model.readout import BAND_NAMES, MASK_NAMES, RADIANCE_UNIT, number
from workbench.model.workspace.frames import LoadedFrame
from workbench.model.workspace.picks import Pixel


def in_frame(frame: LoadedFrame | None, col: float, row: float) -> Pixel | None:
    if frame is None or frame.shape is None:
        return None
    pixel = round(col), round(row)
    return pixel if 0 <= pixel[0] < frame.shape[1] and 0 <= pixel[1] < frame.shape[0] else None


def hidden_by(frame: LoadedFrame, pixel: Pixel) -> str:
    """Say which part of the mask hides a pixel; nothing for one that is judged."""
    at, radiance = pixel[::-1], frame.scene.radiance
    if radiance is not None and radiance.mask_reason[at]:
        return MASK_NAMES[MaskReason(radiance.mask_reason[at])]
    if frame.sky is not None and not frame.sky[at]:
        return "masked in the file" if radiance is None else "not sky, by the look of the picture"
    return ""


def pixel_readout(
    frame: LoadedFrame, features: SkyFeatures | None, profile: Profile, pixel: Pixel
) -> str:
    if in_frame(frame, *pixel) is None:
        return ""
    at, radiance = pixel[::-1], frame.scene.radiance
    parts = [f"col {pixel[0]}, row {pixel[1]}"]
    if (geometry := frame.geometry) is not None and math.isfinite(geometry.zenith_deg[at]):
        parts.append(
            f"azimuth {geometry.azimuth_deg[at]:.1f}°, zenith {geometry.zenith_deg[at]:.1f}°"
        )
    if radiance is not None:
        values = ", ".join(
            f"{BAND_NAMES[band]} {number(image[at])}" for band, image in radiance.bands.items()
        )
        parts.append(f"{values} {RADIANCE_UNIT if radiance.absolute else 'linear counts'}")
    if reason := hidden_by(frame, pixel):
        return "  ·  ".join([*parts, f"masked: {reason}"])
    if frame.ratios is not None:
        points = frame.points(profile.day)
        ratios = (f"{BAND_NAMES[band]} {values[at]:.3f}" for band, values in points.items())
        parts.append(f"ratios {', '.join(ratios)}")
    if features is not None:
        parts.append(CLASS_LABELS[SkyClass(features.class_image[at])])
    return "  ·  ".join(parts)
