"""Channels from their settings, with the curves and spectra that these name."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from aureole.errors import InputError, SettingFileError
from aureole.formats.options import DEFAULT_OPTIONS, TableOptions
from aureole.instruments.photometer.settings import (
    ChannelSettings,
    PhotometerSettings,
    SpectrumSettings,
)
from aureole.instruments.photometer.spectra import read_spectrum
from aureole.science.filters import Channel, FilterCurve, Spectrum
from aureole_drivers.cimel.kinds import MODEL as CIMEL

_FILES = {"curve", "spectra", "nominal_nm"}
_OF_ABSORPTION = {"curve", "spectra", "bandwidth_nm", "water_k"}

# What is usual for a model. A Cimel's head has no thermostat, and silicon gains a quarter of a
# percent a kelvin at 1020 nm. The water coefficients are those of one real filter, at Jabiru.
_USUAL = {
    (CIMEL, channel.wavelength_nm): channel
    for channel in (
        ChannelSettings(wavelength_nm=340, bandwidth_nm=2),
        ChannelSettings(wavelength_nm=380, bandwidth_nm=4),
        ChannelSettings(
            wavelength_nm=936, water_k=0.6548, water_alpha=0.574, water_uncertainty=0.15
        ),
        ChannelSettings(wavelength_nm=1020, temperature_coefficient_per_k=0.0025, reference_c=25),
        ChannelSettings(wavelength_nm=1640, bandwidth_nm=25),
    )
}


def channel_details(
    settings: PhotometerSettings, nominal_nm: Sequence[float], model: str
) -> tuple[ChannelSettings | None, ...]:
    """What the settings say of each channel, laid over what is usual for the model."""
    details = []
    for nm in nominal_nm:
        own, usual = settings.details(nm, nominal_nm), _USUAL.get((model, nm))
        if own and usual and not (usual.water_k and own.model_fields_set & _OF_ABSORPTION):
            own = usual.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})
        details.append(own or usual)
    return tuple(details)


def _spectrum(settings: SpectrumSettings) -> Spectrum:
    wavelength_nm, depth = read_spectrum(settings.file, settings.column)
    return Spectrum(
        absorber=settings.gas,
        wavelength_nm=wavelength_nm,
        depth=depth,
        pressure_hpa=settings.pressure_hpa,
        water_cm=settings.water_cm,
    )


@lru_cache(maxsize=256)
def load_channel(settings: ChannelSettings) -> Channel:
    """Its files are read once a process, as the configuration is."""
    try:
        spectra = tuple(map(_spectrum, settings.spectra))
        curve = read_curve(settings.curve, settings.wavelength_nm) if settings.curve else None
    except InputError as error:
        raise SettingFileError(str(error)) from None
    return Channel(**settings.model_dump(exclude=_FILES), curve=curve, spectra=spectra)


@lru_cache(maxsize=256)
def describe_channel(settings: ChannelSettings) -> dict[str, Any]:
    """For a product's provenance: the settings, and a digest of what their files held."""
    described = settings.model_dump(mode="json", exclude_defaults=True)
    channel = load_channel(settings)
    arrays = [array for each in channel.spectra for array in (each.wavelength_nm, each.depth)]
    if channel.curve:
        arrays += [channel.curve.wavelength_nm, channel.curve.transmittance]
    if arrays:
        described["digest"] = hashlib.sha256(b"".join(a.tobytes() for a in arrays)).hexdigest()[:16]
    return described


def read_curve(
    path: Path, centre_nm: float, options: TableOptions = DEFAULT_OPTIONS
) -> FilterCurve:
    wavelength_nm, transmittance = read_spectrum(path, "transmittance", options)
    curve = FilterCurve(wavelength_nm=wavelength_nm, transmittance=transmittance)
    passed_nm = curve.wavelength_nm[curve.transmittance >= curve.transmittance.max() / 10]
    if not passed_nm[0] - 1 <= centre_nm <= passed_nm[-1] + 1:
        raise InputError(
            f"{path}: passes {passed_nm[0]:g} to {passed_nm[-1]:g} nm, "
            f"so it is not the {centre_nm:g} nm filter"
        )
    return curve
