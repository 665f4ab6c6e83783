"""Follows a table that a logger's software adds rows to. Only the new rows are read each time."""

import hashlib
import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import BinaryIO

from pydantic import Field

from aureole.acquisition.context import Context, State
from aureole.acquisition.follower import is_passing, patiently
from aureole.acquisition.listing import printable_path
from aureole.errors import AureoleError, InputError
from aureole.formats.settings import TableSettings
from aureole.formats.table import Table, TableReader
from aureole.formats.text import Line, Problem, decode
from aureole_drivers.reading import Reading
from aureole_drivers.settings import SettingsPath

RowReader = Callable[[Table], Sequence[Reading]]
"""Every reading needs an origin, since a file that was replaced is read from its start."""

_BOOKMARKS = "table/"
_HEAD_BYTES = 64 * 2**10
_STEP_BYTES = 256 * 2**10
_CHECKED_BYTES = 512
_HEADER_LINES = 4  # as in a TOA5 file; a file with no more may still be getting its header
_LOCKED_S = 120.0


class TailSettings(TableSettings):
    file: SettingsPath = Field(description="The table. Its name may have the wildcards * and ?")
    poll_s: float = Field(default=2.0, ge=0.05, description="How often to look")


@dataclass(frozen=True, slots=True)
class _TablePlace:
    """How far a file has been read, in bytes and in lines, and where its present header begins."""

    offset: int = 0
    lines: int = 0
    head_offset: int = 0
    head_lines: int = 0
    digest: str = ""
    time_s: float | None = None


@dataclass(frozen=True, slots=True)
class _NewRows:
    place: _TablePlace
    readings: Sequence[Reading] = ()
    problems: Sequence[Problem] = ()


def matching_files(pattern: Path) -> list[Path]:
    named = (each for each in pattern.parent.iterdir() if fnmatchcase(each.name, pattern.name))
    return [pattern] if pattern.is_file() else sorted(each for each in named if each.is_file())


def in_settings_words(message: str) -> str:
    """The table reader's advice names options, and a station has settings in their place."""
    message = re.sub(r'--column "?([\w.]+)=([^";]*)"?', r'columns = { \1 = "\2" }', message)
    return re.sub(r"--(timezone|decimal|date.order)", lambda m: m[1].replace("-", "_"), message)


async def follow_table(context: Context, settings: TailSettings, read: RowReader) -> None:
    """Records the rows that are written to the settings' file, until cancelled."""
    await _Tail(context, settings, read).run()


class _Tail:
    def __init__(self, context: Context, settings: TailSettings, read: RowReader) -> None:
        self._context, self._settings, self._read = context, settings, read
        self._places: dict[str, _TablePlace] = {}
        self._seen: dict[Path, tuple[int, int]] = {}
        self._faults: dict[Path, str] = {}
        self._locked_since: dict[Path, float] = {}

    async def run(self) -> None:
        context = self._context
        recalled = await context.recall(_BOOKMARKS)
        self._places = {name: _TablePlace(**place) for name, place in recalled.items()}
        context.identity = shown = printable_path(self._settings.file)
        while True:
            files = await patiently(context, self._list)
            for path, signature in files.items():
                if self._seen.get(path) != signature and await self._catch_up(path):
                    self._seen[path] = signature
            context.silence_cause = (
                f"{shown} gets no new row, so its logger's software may be down" if files else None
            )
            if faults := [fault for path, fault in self._faults.items() if path in files]:
                context.silence_cause = faults[0]
                context.report(State.FAULT, faults[0])
            elif files:
                context.report(State.OBSERVING, f"following {shown}")
                context.healthy()
            else:
                context.report(State.WAITING, f"there is no file {shown}")
            await context.clock.sleep(self._settings.poll_s)

    def _list(self) -> dict[Path, tuple[int, int]]:
        try:
            found = {path: path.stat() for path in matching_files(self._settings.file)}
        except OSError as error:
            folder = self._settings.file.parent
            if isinstance(error, FileNotFoundError) and folder.is_dir():
                return {}  # A file was renamed just now.
            raise AureoleError(f"cannot list {printable_path(folder)}: {error.strerror}") from None
        return {path: (each.st_size, each.st_mtime_ns) for path, each in found.items()}

    async def _catch_up(self, path: Path) -> bool:
        """False if the file should be tried again even though it has not changed."""
        context, name = self._context, printable_path(Path(path.name))
        while True:
            place = self._places.get(name, _TablePlace())
            try:
                new = await patiently(context, partial(self._step, path, name, place))
            except InputError as error:
                self._fault(path, in_settings_words(str(error)))
                return True
            except OSError as error:
                now = context.clock.monotonic()
                locked_s = now - self._locked_since.setdefault(path, now)
                if locked_s >= _LOCKED_S or not is_passing(error):
                    self._fault(path, f"{name}: {error.strerror}")
                return False
            self._faults.pop(path, None)
            self._locked_since.pop(path, None)
            if new.place == place:
                return True
            await context.record_file(new.readings, _BOOKMARKS + name, asdict(new.place))
            self._places[name] = new.place
            if new.problems:
                more = f" (and {len(new.problems) - 1} more)" * (len(new.problems) > 1)
                context.alert("bad_file", f"{new.problems[0]}{more}", passing=True)

    def _fault(self, path: Path, message: str) -> None:
        if self._faults.get(path) != message:
            self._context.alert("bad_file", message, passing=True)
        self._faults[path] = message

    def _step(self, path: Path, name: str, place: _TablePlace) -> _NewRows:
        with path.open("rb") as file:
            if _digest(file, place.offset) != place.digest:
                place = _TablePlace()
            file.seek(place.head_offset)
            head = _complete_lines(file.read(min(place.offset - place.head_offset, _HEAD_BYTES)))
            file.seek(place.offset)
            data = file.read(_STEP_BYTES)
            if data.startswith((b"\xff\xfe", b"\xfe\xff")):
                raise InputError(f"{name}: a table in UTF-16 can be imported, but not followed")
            if not (lines := _complete_lines(data)):
                if len(data) == _STEP_BYTES:
                    decode(data, name)
                    raise InputError(f"{name}: a line is over {_STEP_BYTES:,} bytes long")
                return _NewRows(place)
            new = self._parsed(name, place, head, lines)
            return replace(new, place=replace(new.place, digest=_digest(file, new.place.offset)))

    def _parsed(
        self, name: str, place: _TablePlace, head: list[bytes], new: list[bytes]
    ) -> _NewRows:
        numbered = _numbered(head, place.head_lines, name) + _numbered(new, place.lines, name)
        young = len(head) + len(new) <= _HEADER_LINES
        try:
            reader = TableReader(
                numbered.__iter__,
                name,
                ["time"],
                self._settings.table_options(),
                from_line=place.lines + 1,
                previous_s=place.time_s or -math.inf,
            )
            table = reader.whole()
            if changes := [line for line in reader.grid.changes if line > place.lines]:
                # The rows above a new header are read by the old one, and the rest by the new.
                if before := changes[0] - 1 - place.lines:
                    return self._parsed(name, place, head, new[:before])
                return self._parsed(name, _at_header(place), [], new)
            readings = self._read(table) if len(table) else ()
        except InputError:
            if young:
                return _NewRows(place)
            raise
        if len(table):
            place = replace(place, time_s=float(table.time_s[-1]))
        elif young:
            return _NewRows(place)
        elif table.problems and place.time_s is None:
            raise InputError(f"{table.problems[0]}; no row is usable")
        # Notes on the header would come again with every row, and `aureole check` shows them.
        findings = [each for each in table.findings() if each.line != reader.grid.header_line]
        return _NewRows(_moved(place, new), readings, findings)


def _at_header(place: _TablePlace) -> _TablePlace:
    return replace(place, head_offset=place.offset, head_lines=place.lines)


def _moved(place: _TablePlace, lines: list[bytes]) -> _TablePlace:
    return replace(
        place, offset=place.offset + sum(map(len, lines)), lines=place.lines + len(lines)
    )


def _complete_lines(data: bytes) -> list[bytes]:
    return io.BytesIO(data[: data.rfind(b"\n") + 1]).readlines()


def _numbered(lines: list[bytes], after: int, name: str) -> list[Line]:
    texts = decode(b"\n".join(each.replace(b"\r", b"").rstrip(b"\n") for each in lines), name)
    return list(enumerate(texts.split("\n"), after + 1)) if lines else []


def _digest(file: BinaryIO, offset: int) -> str:
    """Of the first and the last bytes before `offset`, which change if the file is replaced."""
    if not offset:
        return ""
    count, digest = min(offset, _CHECKED_BYTES), hashlib.blake2b(digest_size=8)
    for start in (0, offset - count):
        file.seek(start)
        digest.update(file.read(count))
    return digest.hexdigest()
