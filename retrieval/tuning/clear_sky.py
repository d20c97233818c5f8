"""What clear frames teach: the multipliers, and the clear sky as this camera sees it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.core.errors import InputError
from retrieval.core.frame import Band
from retrieval.core.settings import with_setting
from retrieval.features.day import api
from retrieval.features.day.measure import fits_by_texture
from retrieval.features.day.points import multipliers_for
from retrieval.features.day.reference import curve_terms, learned_logs, pristine_sky
from retrieval.features.day.settings import CURVE_KNOTS_DEG, ClearReference, PictureSettings
from retrieval.features.day.view import fit_block_px, sky_view
from retrieval.features.profile import Profile
from retrieval.numerics.blocks import block_centers, block_means
from retrieval.numerics.robust import reweighted_fit
from retrieval.radiance.camera import Calibration
from retrieval.radiance.records import RadianceSet
from retrieval.sky.pristine import default_pristine_table

_LEAST_POINTS = 30
_TYPICAL_ZENITH_DEG, _TYPICAL_SUN_DEG = 70, 25
_UNCAPPED = 10.0
_SMOOTHING, _SHRINKAGE = 3e-4, 2e-5
_OUTLIER = 0.1
_NO_OKTA = 1 / 16
_RED_STEPS = 0.9 ** np.arange(1, 10)
"""Down to 0.4, past the cast of a camera with no infrared filter."""
_MARGIN = 0.95
"""A clear sky is paler at other hours than in the frame that was given."""


@dataclass(frozen=True, eq=False)
class _ClearFrame:
    angles_deg: tuple[FloatArray, FloatArray, FloatArray]
    logs: Mapping[Band, FloatArray]
    """Of observed over pristine radiance, at each point."""
    original_table: bool
    absolute: bool
    display_encoded: bool

    def balance(self, band: Band, offset: float) -> float:
        """Return the log offset to correct a band by. A JPEG's red is never raised.

        Its deep blue sky comes from boosted saturation, and more red would tint white cloud.
        """
        return max(offset, 0.0) if self.display_encoded and band is Band.RED else offset

    @property
    def typical(self) -> np.ndarray:
        """Away from the horizon and the sun, where haze matters least."""
        _, zenith, sun = self.angles_deg
        typical = (zenith < _TYPICAL_ZENITH_DEG) & (sun > _TYPICAL_SUN_DEG)
        return typical if typical.any() else np.ones_like(typical)


def multipliers_from_clear(
    radiance: RadianceSet, calibration: Calibration | None, profile: Profile
) -> Profile:
    """Return the profile with the multipliers that put this clear sky at (1, 1).

    The multipliers are those of Tooman 2003, §5.1.4.5; fitting them is this project's own method.
    """
    if fits_by_texture(radiance, profile.day):
        return _without_cast(radiance, calibration, profile)
    profile = _trusting_the_camera(profile, radiance)
    frame = _clear_frame(radiance, calibration, profile)
    learned = learned_logs(profile.day.reference, frame.angles_deg)
    logs = np.column_stack(list(frame.logs.values()))
    if learned is not None:
        logs -= learned[:, : len(frame.logs)]
    if not frame.absolute:
        logs = logs - logs[:, :1]
    # A JPEG exaggerates the spread of the sky's colour, and its paler parts must be clear too.
    middle = np.percentile(logs[frame.typical], 75 if frame.display_encoded else 50, axis=0)
    offsets = dict(zip(frame.logs, middle.tolist(), strict=True))
    factors = {
        band: float(np.exp(-frame.balance(band, offset))) for band, offset in offsets.items()
    }
    return with_multipliers(profile, frame.original_table, factors)


def learn_clear_sky(
    radiance_sets: Iterable[RadianceSet], calibration: Calibration | None, profile: Profile
) -> Profile:
    """Return the profile with multipliers and a reference fitted to these clear frames.

    Frames with the sun in different places let lens shading be told from the aureole. The reference
    holds factors on the pristine sky, by zenith angle, angle from the sun and azimuth. This
    project's own method.
    """
    frames, has_pictures = [], False
    for radiance in radiance_sets:
        if fits_by_texture(radiance, profile.day):
            profile, has_pictures = _without_cast(radiance, calibration, profile), True
        else:
            profile = _trusting_the_camera(profile, radiance)
            frames.append(_clear_frame(radiance, calibration, profile))
    if has_pictures:
        return profile
    if not frames:
        raise InputError("learning a clear sky needs at least one clear frame")
    factors, curves = {}, []
    for band in max((frame.logs for frame in frames), key=len):
        having = [frame for frame in frames if band in frame.logs]
        offset = float(np.median(np.concatenate([f.logs[band][f.typical] for f in having])))
        offset = frames[0].balance(band, offset)
        factors[band] = float(np.exp(-offset))
        terms = np.concatenate([curve_terms(*frame.angles_deg) for frame in having])
        curves.append(_smooth_fit(terms, np.concatenate([f.logs[band] for f in having]) - offset))
    ends = np.cumsum([len(knots) for knots in CURVE_KNOTS_DEG.values()])[:-1]
    tables = np.split(np.exp(np.clip(curves, -5, 5)).round(3), ends, axis=1)
    reference = ClearReference(*(tuple(map(tuple, table.tolist())) for table in tables))
    profile = with_setting(profile, "day.reference", reference)
    return with_multipliers(profile, frames[0].original_table, factors)


def with_multipliers(
    profile: Profile, original_table: bool, factors: Mapping[Band, float]
) -> Profile:
    """Set those multipliers that apply with an original pristine table, or with ours."""
    values = {
        band.value: float(f"{np.clip(factor, 1e-3, 1e3):.4g}") for band, factor in factors.items()
    }
    key = "day.original_table_multipliers" if original_table else "day.multipliers"
    return with_setting(
        profile, key, replace(multipliers_for(profile.day, original_table), **values)
    )


def _without_cast(
    radiance: RadianceSet, calibration: Calibration | None, profile: Profile
) -> Profile:
    """Lower the red multiplier just until the picture reads clear.

    A picture's clear sky is fitted anew in each frame, and its multipliers only say what white is.
    Any more than is needed would make white cloud blue, and so hide an overcast.
    """
    multipliers, colours = profile.day.multipliers, calibration and calibration.colours
    red = multipliers.red
    if colours and red == multipliers.blue:
        red /= colours.white

    def reads_clear(trial: Profile) -> bool:
        return (
            api.judge(api.measure(radiance, calibration, trial), trial).fractions.cloud <= _NO_OKTA
        )

    if reads_clear(profile):
        return profile
    for step in _RED_STEPS:
        if reads_clear(with_multipliers(profile, False, {Band.RED: red * step})):
            return with_multipliers(profile, False, {Band.RED: red * step * _MARGIN})
    raise InputError(
        f"{radiance.name} reads as cloudy with any white balance. If it is clear, mask what is not "
        "sky, or label it and use Auto-tune"
    )


def _trusting_the_camera(profile: Profile, radiance: RadianceSet) -> Profile:
    """The cap on the clear sky's paleness stands in for knowing the camera, and is now lifted."""
    if radiance.absolute:
        return profile
    picture: PictureSettings = replace(profile.day.picture, palest_clear_sky=_UNCAPPED)
    return with_setting(profile, "day.picture", picture)


def _clear_frame(
    radiance: RadianceSet, calibration: Calibration | None, profile: Profile
) -> _ClearFrame:
    if not {Band.BLUE, Band.RED} <= radiance.bands.keys():
        raise InputError(f"{radiance.name} has no colour, so it cannot set the band multipliers")
    view = sky_view(radiance, profile.day)
    table = (calibration and calibration.pristine) or default_pristine_table()
    block_px = fit_block_px(view)
    good = view.sky if radiance.saturated is None else view.sky & ~radiance.saturated
    means = {
        band: block_means(radiance.bands[band] / pristine, block_px)
        for band, pristine in pristine_sky(radiance, view, table, profile.day.picture).items()
    }
    usable = (block_means(good.astype(np.float32), block_px) > 0.999) & block_centers(
        good, block_px
    )
    usable &= np.all([mean > 0 for mean in means.values()], axis=0)
    if np.count_nonzero(usable) < _LEAST_POINTS:
        raise InputError(f"{radiance.name} shows too little unclipped sky to be taken as clear")
    logs = {band: np.log(mean[usable]) for band, mean in means.items()}
    azimuth, zenith, sun = (angles[usable] for angles in view.angles_deg(block_px))
    frame = _ClearFrame(
        (azimuth, zenith, sun), logs, table.original, radiance.absolute, radiance.display_encoded
    )
    exposure = 0 if radiance.absolute else np.median(logs[Band.BLUE][frame.typical])
    return replace(frame, logs={band: values - exposure for band, values in logs.items()})


def _smooth_fit(terms: FloatArray, logs: FloatArray) -> FloatArray:
    """Least squares that passes over stray clouds, and bridges knots that no frame reaches."""
    steps = np.diff(np.eye(terms.shape[1]), axis=0)
    between_curves = np.cumsum([len(knots) for knots in CURVE_KNOTS_DEG.values()])[:-1] - 1
    steps = np.delete(steps, between_curves, axis=0)
    penalty = _SMOOTHING * steps.T @ steps + _SHRINKAGE * np.eye(terms.shape[1])

    def weigh(residuals: FloatArray) -> FloatArray:
        weights = 1 / (1 + (residuals / _OUTLIER) ** 2)
        return weights / weights.sum()

    return reweighted_fit(terms, logs, weigh(np.zeros(len(logs))), weigh, 4, penalty)[0]
