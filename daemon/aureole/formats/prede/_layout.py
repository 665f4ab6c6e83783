"""What the readers of Prede's layouts have in common."""

from abc import ABC, abstractmethod
from pathlib import PureWindowsPath

from aureole.errors import InputError
from aureole.formats.ins_para import InstrumentParameters
from aureole.formats.prede._lines import Calendar, Line
from aureole.formats.raw import RawFile, ScanBuilder
from aureole.formats.text import Problem
from aureole.spooled import SpooledList, in_batches
from aureole_drivers.kinds import PlaceFields
from aureole_drivers.reading import Reading

NO_HEADER = "the header that this row belongs to is missing or damaged"
_PROBLEMS_SORTED = 10_000


class PredeLayout(ABC):
    """Takes a file's lines in order and never looks ahead, so a longer file only adds readings."""

    def __init__(self, name: str, parameters: InstrumentParameters | None) -> None:
        self._name = name
        self._file_name = PureWindowsPath(name).name  # which splits on both kinds of slash
        self._parameters = parameters
        self._calendar = Calendar(self._file_name)
        self._readings = SpooledList[Reading]()
        self._problems = SpooledList[Problem]()
        self._scan: ScanBuilder | None = None
        self._position: PlaceFields = {}
        self._serial = parameters.serial if parameters else None
        self._after_damage = False

    def take(self, line: Line) -> None:
        try:
            self._read(line)
        except InputError:
            raise
        except ValueError as error:
            self._report(line.number, str(error))
            self._after_damage = True
        else:
            self._after_damage = self._after_damage and not line.fields

    def result(self, finished: bool) -> RawFile:
        if finished:
            self._end_scan()
        # A fault may be found a few lines late.
        batches = in_batches(self._problems, _PROBLEMS_SORTED)
        problems = SpooledList(p for some in batches for p in sorted(some, key=lambda p: p.line))
        return RawFile(
            readings=self._readings,
            problems=problems,
            latitude_deg=self._position.get("latitude"),
            longitude_deg=self._position.get("longitude"),
            serial=self._serial,
        )

    @abstractmethod
    def _read(self, line: Line) -> None:
        """Use one line, or raise ValueError with the reason why not."""

    def _report(self, number: int, cause: str) -> None:
        self._problems.append(Problem(self._name, number, cause))

    def _end_scan(self) -> None:
        if self._scan:
            self._scan.end()
        self._scan = None

    def _given_wavelengths(self, line: Line, why: str) -> tuple[float, ...]:
        if not self._parameters:
            raise InputError(
                f"{self._name}:{line.number}: {why}; give the instrument's ins.para with --ins-para"
            )
        return self._parameters.wavelength_nm
