"""A spinning ultraviolet photometer in orbit, heard through a telemetry receiver."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from pydantic import model_validator

from aureole.formats.raw import RawFile
from aureole.formats.table import TableOptions
from aureole.instruments.backscatter.files import is_spin_table, read_spins
from aureole.instruments.backscatter.products import BACKSCATTER
from aureole.instruments.backscatter.settings import TAIYO_CHANNELS, BackscatterSettings
from aureole.instruments.backscatter.spins import BackscatterProcessor
from aureole.instruments.balloon.receiver import Telemetry, TelemetrySettings
from aureole.processing.processor import Processor, Setup
from aureole.science.backscatter.spin import SECTORS
from aureole_drivers.telemetry.fields import SentenceField


class BackscatterPayloadSettings(TelemetrySettings, BackscatterSettings):
    def payload_fields(self) -> Sequence[SentenceField]:
        counts = (SentenceField(name=channel.field, count=SECTORS) for channel in self.channels)
        return SentenceField(name="heading_deg"), *counts

    @model_validator(mode="after")
    def _carries_spins(self) -> Self:
        if self.protocol != "ukhas":
            raise ValueError("protocol must be ukhas: no other has room for a spin")
        counts = {field.name: field.count for field in self.field_map()}
        needed = dict.fromkeys(("latitude", "altitude_m"), None) | {
            channel.field: SECTORS for channel in self.channels
        }
        for name, count in needed.items():
            if counts.get(name, 0) != count:
                raise ValueError(f"fields must have {name}" + (f"[{count}]" if count else ""))
        return self


class Backscatter(Telemetry[BackscatterPayloadSettings]):
    product_types = (*Telemetry.product_types, BACKSCATTER)
    settings_model = BackscatterPayloadSettings
    example = """\
# A receiver that hears a spinning ultraviolet photometer in orbit: ozone from backscatter.
port = "/dev/serial/by-id/CHANGE-ME"  # or tcp://host:port of a software modem
# radiance_per_count is in photons/cm2/s/sr/nm. Add 310 and 330 nm for total ozone.
channels = [
    { wavelength_nm = 255, radiance_per_count = 5.9e7 },
    { wavelength_nm = 290, radiance_per_count = 2.4e9 },
]
"""

    def processors(self, setup: Setup) -> Sequence[Processor]:
        return [*super().processors(setup), BackscatterProcessor(setup, self.settings)]

    def check(self) -> Sequence[str]:
        if self.settings.channels == TAIYO_CHANNELS:
            return ["the channels are TAIYO's: give this photometer's own calibration"]
        return ()

    def read_file(self, path: Path, options: TableOptions) -> RawFile:
        if not is_spin_table(path, options):
            return super().read_file(path, options)
        return read_spins(path, self.settings.channels, options)
