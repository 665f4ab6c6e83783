"""The work of `aureole aod` and `aureole microtops`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aureole.console.one_shot import OneShot
from aureole.console.output import warn
from aureole.errors import InputError
from aureole.instruments.photometer.aod import AodProcessor
from aureole.instruments.photometer.commands._files import PhotometerFiles
from aureole.instruments.photometer.microtops.aod import (
    MicrotopsAodProcessor,
    ScreenedMicrotopsProcessor,
)
from aureole.instruments.photometer.microtops.files import read_microtops
from aureole.instruments.photometer.microtops.instrument import MicrotopsInstrument
from aureole.instruments.photometer.screened_aod import ScreenedAodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.processing.processor import Processor


def read_microtops_files(paths: Sequence[Path], command: OneShot[Any]) -> PhotometerFiles:
    """The configuration's other photometers are passed over."""
    command = command.choose(MicrotopsInstrument, "Microtops")
    readings = command.readings(command.read(paths, read_microtops))
    return PhotometerFiles(
        instrument=command.instrument,
        setup=command.setup({key: readings[0].data[key] for key in ("latitude", "longitude")}),
        photometer=command.settings(PhotometerSettings),
        readings=readings,
        calibrations=command.calibrations(),
    )


def aod_processor(data: PhotometerFiles, *, screened: bool) -> Processor:
    """A Microtops' records carry constants, which stand in for a V0 that is not given."""
    microtops = {"aot" in reading.data for reading in data.readings}
    if not any(microtops):
        if not data.calibrations:
            raise InputError("AOD needs V0: give --ins-para, or a --config that has calibrations")
        return (ScreenedAodProcessor if screened else AodProcessor)(data.setup, data.photometer)
    if not all(microtops):
        raise InputError("give a Microtops' downloads apart from other photometers' files")
    if data.instrument and not isinstance(data.instrument, MicrotopsInstrument):
        warn(f"these are a Microtops' records, but the settings of {data.instrument.name} are used")
    if not data.calibrations and any("ln_v0" not in reading.data for reading in data.readings):
        warn("records without constants have no AOD: log the menu's X before its P")
    kind = ScreenedMicrotopsProcessor if screened else MicrotopsAodProcessor
    return kind(data.setup, data.photometer)
