"""The polariser's efficiency and angle offset in the calibration history."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aureole.instruments.photometer.spectral_calibration import Interpolated, interpolate
from aureole.instruments.polarimeter.settings import PolariserSettings
from aureole.science.polarimetry import Polariser
from aureole.store.archive import Archive
from aureole.store.calibrations import CONFIGURATION
from aureole.store.records import Calibration

EFFICIENCY = "polariser_efficiency"
OFFSET = "polariser_offset_deg"
"""The `uncertainty` of both is absolute, in the unit of the value."""

# What a sheet polariser that was mounted by eye may be wrong by.
_UNCALIBRATED = Polariser(1.0, 0.0, 0.03, 2.0)


def declared_polarisers(entries: Sequence[PolariserSettings]) -> list[Calibration]:
    return [
        Calibration(
            quantity,
            entry.time_s,
            {
                "wavelength_nm": sorted(values),
                "value": [values[nm] for nm in sorted(values)],
                "uncertainty": [uncertainty] * len(values),
            },
            CONFIGURATION,
            entry.serial,
            entry.step,
        )
        for entry in entries
        for quantity, values, uncertainty in (
            (EFFICIENCY, entry.efficiency, entry.efficiency_uncertainty),
            (OFFSET, entry.offset_deg, entry.offset_uncertainty_deg),
        )
        if values
    ]


@dataclass(frozen=True, slots=True)
class Polarisers:
    """One for each wavelength. `complete` unless an ideal value stands in somewhere."""

    by_channel: list[Polariser]
    complete: bool
    ids: tuple[int, ...]


class PolariserHistory:
    def __init__(self, archive: Archive, instrument: str) -> None:
        self._histories = [archive.calibrations(instrument, name) for name in (EFFICIENCY, OFFSET)]

    def at(
        self, time_s: float, wavelength_nm: Sequence[float], serial: str | None = None
    ) -> Polarisers:
        """Of the unit that a reading names, or else that was up then. Interpolated as V0 is."""
        efficiency, offset = (
            interpolate(history, np.array([time_s]), wavelength_nm, [serial])
            for history in self._histories
        )
        ideal = _UNCALIBRATED
        efficiencies = _filled(efficiency, ideal.efficiency, ideal.efficiency_uncertainty)
        offsets = _filled(offset, ideal.offset_deg, ideal.offset_uncertainty_deg)
        return Polarisers(
            [
                Polariser(e, o, de, do)
                for (e, de), (o, do) in zip(efficiencies, offsets, strict=True)
            ],
            bool(np.isfinite(efficiency.value + offset.value).all()),
            tuple(sorted(efficiency.ids[0] + offset.ids[0])),
        )


def _filled(found: Interpolated, value: float, uncertainty: float) -> list[tuple[float, float]]:
    pairs = zip(found.value[0].tolist(), found.uncertainty[0].tolist(), strict=True)
    return [(value, uncertainty) if np.isnan(pair[0]) else pair for pair in pairs]
