"""The sky at one time, as radiance: clear air, with cloud in front of it."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property

import numpy as np

from retrieval.core.arrays import FloatArray
from retrieval.core.frame import Band
from retrieval.core.site import Site
from retrieval.simulate import night_glow
from retrieval.simulate.clear_air import (
    OPTICS,
    SCATTERING_ANGLES_DEG,
    Illumination,
    henyey_greenstein,
)
from retrieval.simulate.clouds import HIGH_KM, LOW_BASE_KM, Clouds, clouds_in
from retrieval.simulate.view import View
from retrieval.simulate.weather import Air, Weather
from retrieval.sky.ephemeris import SunAndMoon, sun_and_moon, sun_distance_au

_FULL_MOON_BRIGHTNESS = 2.5e-6
# Moon dust is browner than sunlight.
_MOON_COLOR = {Band.BLUE: 0.82, Band.GREEN: 1.0, Band.CLEAR: 1.0, Band.RED: 1.15, Band.NIR: 1.33}
_NIGHT_ZENITH_DEG, _NO_TWILIGHT_ZENITH_DEG, _NO_MOONLIGHT_ZENITH_DEG = 95.0, 112.0, 96.0
_DROPLET_ASYMMETRY, _ICE_ASYMMETRY = 0.85, 0.76
_GROUND_ALBEDO = 0.18


def moon_brightness(lit_fraction: float) -> float:
    """Return the moon's light over the sun's, by the usual phase law in magnitudes."""
    phase_deg = np.degrees(np.arccos(2 * lit_fraction - 1))
    return float(_FULL_MOON_BRIGHTNESS * 10 ** (-0.4 * (0.026 * phase_deg + 4e-9 * phase_deg**4)))


@dataclass(frozen=True, eq=False)
class Sky:
    view: View
    time_utc: datetime
    site: Site
    weather: Weather
    seed: int
    aurora: float = 0.0
    """Over the zenith's airglow."""

    @cached_property
    def air(self) -> Air:
        return self.weather.air(self.time_utc, self.seed)

    @cached_property
    def bodies(self) -> SunAndMoon:
        return sun_and_moon(self.time_utc, self.site)

    @cached_property
    def clouds(self) -> Clouds:
        return clouds_in(self.view, self.air, self.time_utc, self.seed)

    @property
    def is_night(self) -> bool:
        return self.bodies.sun.zenith_deg > _NIGHT_ZENITH_DEG

    @cached_property
    def sun(self) -> Illumination:
        brightness = float(sun_distance_au(self.time_utc.timestamp())) ** -2
        return Illumination(self.air, self.bodies.sun, brightness, self.view)

    @cached_property
    def moon(self) -> Illumination:
        brightness = moon_brightness(self.bodies.moon_lit_fraction)
        return Illumination(self.air, self.bodies.moon, brightness, self.view)

    def beam(self, source: Illumination, band: Band, height_km: float = 0.0) -> float:
        """Return the sun's or moon's direct irradiance, before any cloud, in mW m⁻² nm⁻¹."""
        return self._tint(source, band) * source.beam(band, height_km)

    def radiance(self, band: Band) -> FloatArray:
        """Return all but the stars and the discs of sun and moon, in mW m⁻² sr⁻¹ nm⁻¹."""
        clear = np.zeros_like(self.view.up)
        for source in self._sources:
            clear += np.float32(self._tint(source, band)) * source.radiance(band)
        if self.is_night:
            clear += self._night_light(band)
        radiance = clear
        if self.clouds.high_depth is not None:
            radiance = self._behind_cirrus(clear, band)
        if self.clouds.low_depth is not None:
            radiance = self._behind_heaps(radiance, clear, band)
        return radiance

    @cached_property
    def _sources(self) -> list[Illumination]:
        sun_counts = self.bodies.sun.zenith_deg < _NO_TWILIGHT_ZENITH_DEG
        moon_counts = self.is_night and self.bodies.moon.zenith_deg < _NO_MOONLIGHT_ZENITH_DEG
        return [self.sun] * sun_counts + [self.moon] * moon_counts

    def _tint(self, source: Illumination, band: Band) -> float:
        return _MOON_COLOR[band] if source is self.moon else 1.0

    def _skylight(self, band: Band) -> float:
        """The mean radiance that falls on the top of the cloud from all sides."""
        scattered = sum(self._tint(each, band) * each.skylight(band) for each in self._sources)
        glow = night_glow.AIRGLOW * night_glow.AIRGLOW_COLOR[band] * 1.5
        return scattered + glow + 0.15 * night_glow.AIRGLOW * self.aurora

    @cached_property
    def _space_glow(self) -> FloatArray:
        return night_glow.space_glow(self.view, self.time_utc, self.site)

    @cached_property
    def _town_light(self) -> FloatArray:
        return night_glow.town_light(self.view, self.weather.town_glow)

    def _night_light(self, band: Band) -> FloatArray:
        glow = self._space_glow * np.float32(night_glow.AIRGLOW_COLOR[band])
        if self.aurora:
            curtain = night_glow.aurora(self.view, self.time_utc, self.seed)
            glow += curtain * np.float32(self.aurora * night_glow.AURORA_COLOR[band])
        kept = np.exp(np.float32(-0.55 * OPTICS[band].depth(self.air)) * self.view.air_mass)
        lamps = self._town_light * np.float32(night_glow.LAMP_COLOR[band])
        return kept * glow + (1 - kept) * (lamps + np.float32(0.7 * night_glow.AIRGLOW))

    def _through_air(self, band: Band, height_km: float) -> FloatArray:
        """The transmission of the air between the camera and a layer."""
        optics = OPTICS[band]
        depth = optics.rayleigh_depth * -np.expm1(-height_km / 8)
        depth += 0.6 * optics.aerosol_depth(self.air) * -np.expm1(-height_km / 1.5)
        return np.exp(np.float32(-depth / height_km) * self.view.range_km(height_km))

    @cached_property
    def _cirrus_terms(self) -> tuple[FloatArray, FloatArray, list[FloatArray]]:
        """What share of the light is scattered, how much diffuse light is lost, and the phase."""
        assert self.clouds.high_depth is not None
        depth = self.clouds.high_depth
        vertical = depth / self.view.slant(HIGH_KM)
        # The diffraction peak hardly turns light, so only half the depth counts for a glow.
        struck = -np.expm1(np.float32(-0.5) * depth)
        reflected: FloatArray = vertical * np.float32(0.75 * (1 - _ICE_ASYMMETRY))
        again = vertical / (vertical + np.float32(1.5))
        phases: list[FloatArray] = [
            _ice_phase().take(source.angle_index) * (1 - again)
            + again * np.float32(0.25 * (source.cosine + 0.15))
            for source in self._sources
        ]
        return struck, reflected, phases

    def _behind_cirrus(self, clear: FloatArray, band: Band) -> FloatArray:
        struck, reflected, phases = self._cirrus_terms
        glow = np.full_like(clear, 0.6 * self._skylight(band)) / (1 + reflected)
        for source, phase in zip(self._sources, phases, strict=True):
            beam = self.beam(source, band, HIGH_KM)
            upwelling = 0.25 * _GROUND_ALBEDO * source.cosine / np.pi
            glow += np.float32(beam) * (phase + np.float32(upwelling))
        if self.is_night:
            glow += self._town_light * np.float32(0.2 * night_glow.LAMP_COLOR[band])
        # Two thirds of the air lie below the cirrus, and shine whatever it does.
        hidden = np.float32(0.85 if self.is_night and not self._sources else 0.4) * clear
        return clear + struck * self._through_air(band, HIGH_KM) * (glow - hidden)

    @cached_property
    def _heap_terms(self) -> tuple[FloatArray, FloatArray, list[FloatArray]]:
        """Opacity, diffuse transmission, and the radiance that a unit beam of each source gives."""
        depth, base, relief = self.clouds.low_depth, self.clouds.base_depth, self.clouds.relief
        assert depth is not None and base is not None and relief is not None
        opacity = -np.expm1(np.float32(-0.7) * depth)
        # Two-stream transmission of a layer that absorbs nothing, over ground that reflects.
        loss = 0.75 * (1 - _DROPLET_ASYMMETRY) * (1 - _GROUND_ALBEDO)
        transmission = 1 / (1 + np.float32(loss) * base)
        shading = np.exp(np.float32(-0.07) * relief)
        once = np.exp(np.float32(-0.35) * depth)
        underside = transmission * (np.float32(3 / 7) + np.float32(6 / 7) * self.view.up)
        side = np.exp(np.float32(-0.3) * base) * np.float32(1 - self.air.low_cover**3)
        responses = []
        for source in self._sources:
            entering = (source.cosine + 0.03) * (0.5 + 0.75 * source.cosine) / np.pi
            body = underside * np.float32(entering)
            body += side * (_lit_side().take(source.angle_index) - np.float32(0.6) * body)
            silver_lining = _droplet_phase().take(source.angle_index)
            responses.append(shading * (body + once * (silver_lining - np.float32(0.6) * body)))
        return opacity, transmission * shading, responses

    def _behind_heaps(self, behind: FloatArray, clear: FloatArray, band: Band) -> FloatArray:
        opacity, transmission, responses = self._heap_terms
        glow = transmission * np.float32(self._skylight(band))
        for source, response in zip(self._sources, responses, strict=True):
            glow += response * np.float32(self.beam(source, band, LOW_BASE_KM + 0.6))
        if self.is_night:
            lamps = self._town_light * np.float32(night_glow.LAMP_COLOR[band])
            glow += np.maximum(1.4 - 1.6 * transmission, 0.2) * lamps
        # The air in front is sunlit between scattered clouds, and as grey as a deck above it.
        sunlit = np.float32((1 - self.air.low_cover) ** 1.5)
        haze = (1 - self._through_air(band, LOW_BASE_KM)) * sunlit
        all_haze = -np.expm1(np.float32(-OPTICS[band].depth(self.air)) * self.view.air_mass)
        front = glow * (1 - haze) + clear * np.minimum(haze / all_haze, sunlit)
        return behind + opacity * (front - behind)


@cache
def _droplet_phase() -> FloatArray:
    return henyey_greenstein(((0.62, 0.84), (0.33, 0.4), (0.05, -0.5)))


@cache
def _ice_phase() -> FloatArray:
    """With the 22° halo."""
    past_halo = SCATTERING_ANGLES_DEG - 22.3
    halo = 0.05 * np.exp(-np.maximum(past_halo, 0) / 2 - (np.minimum(past_halo, 0) / 0.6) ** 2)
    return henyey_greenstein(((0.3, 0.9), (0.45, 0.55), (0.25, -0.1))) + halo.astype(np.float32)


@cache
def _lit_side() -> FloatArray:
    """The radiance of a white ball under a unit beam: we see its lit side with our backs to it."""
    angle = np.radians(SCATTERING_ANGLES_DEG)
    lambert = (np.sin(angle) - angle * np.cos(angle)) / np.pi
    return (0.035 + 0.1 * lambert).astype(np.float32)
