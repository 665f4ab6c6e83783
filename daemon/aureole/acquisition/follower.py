"""Follows a folder that another program writes to. It polls, as a network share sends no events."""

import asyncio
import errno
import math
from array import array
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TypeVar

from pydantic import Field

from aureole.acquisition.cadence import BY_DAY
from aureole.acquisition.context import Context, State
from aureole.acquisition.listing import (
    FolderListing,
    FollowedFile,
    list_folder,
    printable_path,
    quiet_folders,
)
from aureole.errors import InputError
from aureole.formats.readers import FileReader, data_of, parse_file
from aureole.formats.settings import TableSettings
from aureole.formats.text import Note, UserFile
from aureole.jsontext import dumps
from aureole.spooled import SpooledList
from aureole.threads import in_own_thread
from aureole.validation import suggest
from aureole_drivers.reading import Reading
from aureole_drivers.settings import SettingsPath

T = TypeVar("T")

MAX_FILE_BYTES = 32 * 2**20
_PIECE_BYTES = 2**20
_BOOKMARKS = "file/"
_FULL_SCAN_S = 600.0  # in between, folders of past days are not listed
_SLOW_S = 30.0
_LONG_BYTES = 256 * 2**10  # about half a second of work
_DAY_BYTES = 2 * 2**20  # a longer file that grows is being copied, and not written live
_FEW_FILES = 5  # more at once are an archive, and not what an instrument has just written


class FolderSettings(TableSettings):
    folder: SettingsPath = Field(description="Followed with all of its subfolders")
    poll_s: float = Field(default=2.0, ge=0.05, description="How often to look")
    settle_s: float = Field(
        default=120.0, gt=0, description="A file that rests this long has finished its last scan"
    )
    formats: tuple[str, ...] = Field(default=(), description="Those to follow; if empty, all")


def followed_readers(settings: FolderSettings, readers: Sequence[FileReader]) -> list[FileReader]:
    names = [reader.name for reader in readers]
    for name in settings.formats:
        if name not in names:
            raise InputError(f"formats: there is no format {name!r}; {suggest(name, names)}")
    return [reader for reader in readers if reader.name in (settings.formats or names)]


async def follow(context: Context, settings: FolderSettings, readers: Sequence[FileReader]) -> None:
    """Records what is written to the folder in any of these readers' formats, until cancelled."""
    await _Follower(context, settings, followed_readers(settings, readers)).run()


class _Follower:
    def __init__(
        self, context: Context, settings: FolderSettings, readers: Sequence[FileReader]
    ) -> None:
        self._context = context
        self._settings = settings
        self._readers = readers
        self._options = settings.table_options()
        self._finished: dict[str, list[int]] = {}
        self._growing: dict[str, tuple[list[int], float]] = {}
        self._recorded: dict[str, Sequence[int]] = {}
        self._empty_since: float | None = None
        self._changed_at = -math.inf
        self._pile: dict[str, FollowedFile] = {}  # the first is being read
        self._pile_task: asyncio.Task[None] | None = None
        self._faults: dict[Path, str] = {}

    async def run(self) -> None:
        try:
            await self._poll()
        finally:
            if self._pile_task:
                self._pile_task.cancel()
                await asyncio.gather(self._pile_task, return_exceptions=True)

    async def _poll(self) -> None:
        context, folder = self._context, self._settings.folder
        self._finished = await context.recall(_BOOKMARKS)
        context.identity = printable_path(folder)
        context.cadence = BY_DAY
        quiet: set[Path] = set()
        next_full_scan = -math.inf
        while True:
            if full := context.clock.monotonic() >= next_full_scan:
                quiet, next_full_scan = set(), context.clock.monotonic() + _FULL_SCAN_S
            busy = {(folder / name).parent for name in self._growing}
            listing = await patiently(
                context, partial(list_folder, folder, self._is_wanted, quiet - busy)
            )
            await self._take(listing)
            if full and not listing.unreadable:  # or a later listing might skip the trouble
                quiet = quiet_folders(listing.files) - {folder}
            if quiet and not listing.files:  # the skipped folders may have gone too
                next_full_scan = -math.inf
                continue
            self._report(listing)
            await context.clock.sleep(self._settings.poll_s)

    def _is_wanted(self, name: str) -> bool:
        return any(each.is_named(name) for each in self._readers)

    async def _take(self, listing: FolderListing) -> None:
        """Reads the live files now. Many, or a long one, go on a pile that is read beside them."""
        if (task := self._pile_task) and task.done():
            self._pile_task = None
            task.result()
        live = []
        grown, new, settled = self._due(listing.files)
        for files, most_bytes in ((grown, _DAY_BYTES), (new, _LONG_BYTES), (settled, _LONG_BYTES)):
            for file in files:
                if len(files) > _FEW_FILES or file.size > most_bytes:
                    self._pile[file.name] = file
                else:
                    live.append(file)
        if self._pile and not self._pile_task:
            self._pile_task = asyncio.create_task(self._read_pile())
        for file in sorted(live, key=lambda file: file.path):
            await self._store_file(file)
        if self._faults:
            present = {file.path for file in listing.files}
            self._faults = {path: why for path, why in self._faults.items() if path in present}
            listing.unreadable.update(self._faults)

    def _due(self, files: Sequence[FollowedFile]) -> tuple[list[FollowedFile], ...]:
        """Those that have grown, which leave the pile; those that are new; those now at rest."""
        grown, new, settled = [], [], []
        in_hand, now = next(iter(self._pile), None), self._context.clock.monotonic()
        for file in files:
            if file.name == in_hand or self._finished.get(file.name) == file.signature:
                continue
            if piled := self._pile.get(file.name):
                if piled != file:
                    del self._pile[file.name]
                    grown.append(file)
            elif not (seen := self._growing.get(file.name)):
                new.append(file)
            elif seen[0] != file.signature:
                grown.append(file)
            elif now - seen[1] >= self._settings.settle_s:
                settled.append(file)
        return grown, new, settled

    async def _read_pile(self) -> None:
        while file := next(iter(self._pile.values()), None):
            await self._store_file(file)
            del self._pile[file.name]

    def _report(self, listing: FolderListing) -> None:
        context, folder = self._context, printable_path(self._settings.folder)
        now, alerts = context.clock.monotonic(), context.shared.alerts
        context.report(State.OBSERVING, f"following {folder}")
        context.healthy()
        causes = [
            f"cannot read {printable_path(at)}: {why}" for at, why in listing.unreadable.items()
        ]
        alerts.set(context.name, "unreadable", _first_of(causes) if causes else None)

        if listing.files or causes or not (self._finished or self._growing):
            self._empty_since = None
            context.clear_alert("empty")
        elif self._empty_since is None:
            self._empty_since = now
        elif now - self._empty_since >= self._settings.settle_s:
            context.alert("empty", f"{folder} had files and now has none: has its share dropped?")

        if not listing.files:
            context.silence_cause = f"{folder} has no file of a followed format"
        elif now - self._changed_at < _FULL_SCAN_S:
            context.silence_cause = "its files change, but hold no new row that can be read"
        else:
            context.silence_cause = (
                "no file changes, so the program that writes them has probably stopped. "
                f"If such pauses are usual, set silence.instruments.{context.name}"
            )

    async def _store_file(self, file: FollowedFile) -> None:
        """Stores what is new in it. One that has not changed since the last time is finished."""
        name, now = file.name, self._context.clock.monotonic()
        signature, _ = self._growing.get(name, (None, now))
        finished = signature == file.signature
        try:
            readings, problems = await patiently(
                self._context, partial(self._read, file, name, finished)
            )
        except OSError as error:
            locked_s = now - self._growing.setdefault(name, ([], now))[1]
            if not is_passing(error) or locked_s >= self._settings.settle_s:
                self._faults[file.path] = str(error.strerror)
            return
        self._faults.pop(file.path, None)
        # A growing file comes again and again, so only the times that changed go to the store.
        digests = self._recorded.pop(name, ())
        if not finished:
            readings, digests = await patiently(self._context, partial(_changed, readings, digests))
        await self._context.record_file(
            readings, _BOOKMARKS + name, file.signature if finished else None, path=file.path
        )
        if not finished:
            self._growing[name] = (file.signature, now)
            self._changed_at = now
            if signature:  # not at first sight, when a whole archive of files may be new
                self._recorded[name] = digests
            return
        self._finished[name] = file.signature
        del self._growing[name]
        if problems:
            self._context.alert("bad_file", _first_of(problems), passing=True)

    def _read(
        self, file: FollowedFile, name: str, finished: bool
    ) -> tuple[Sequence[Reading], Sequence[str]]:
        if file.size > MAX_FILE_BYTES:
            return [], [f"{name}: is over the limit of {MAX_FILE_BYTES >> 20} MiB"]
        opened = partial(data_of, options=self._options, finished=finished)
        problems = []
        try:
            with file.path.open("rb") as stream:  # copied, since it may change while it is parsed
                copy = UserFile(name, MAX_FILE_BYTES, iter(partial(stream.read, _PIECE_BYTES), b""))
            source = opened(copy)
            if not any(reader.binary and reader.knows(source) for reader in self._readers):
                if copy.drop_open_line():
                    problems.append(f"{name}: its last line has no end, and was left out")
                if not any(piece.strip() for piece in copy.pieces()):
                    return [], problems
                source = opened(copy)
            parsed = parse_file(source, self._readers)
        except InputError as error:
            return [], [str(error)]
        faults = (str(each) for each in parsed.problems if not isinstance(each, Note))
        return parsed.readings, SpooledList(chain(faults, problems))


def _changed(
    readings: Sequence[Reading], known: Sequence[int]
) -> tuple[Sequence[Reading], Sequence[int]]:
    """The readings of each time that has a new one, by the `known` digests; and the new digests."""
    digests, changed_s = array("q"), set()
    for at, each in enumerate(readings):
        digests.append(hash((each.kind, each.time_s, each.origin, dumps(each.data))))
        if known and (at >= len(known) or known[at] != digests[at]):
            changed_s.add(each.time_s)
    if known:
        readings = SpooledList(each for each in readings if each.time_s in changed_s)
    return readings, digests


async def patiently(context: Context, work: Callable[[], T]) -> T:
    """Runs file work, and raises an alert while a dead share keeps it waiting."""
    waiting = in_own_thread(work)
    try:
        with context.clock.hold():
            await asyncio.wait([waiting], timeout=_SLOW_S)
        if not waiting.done():
            context.report(State.FAULT, "the folder does not answer")
            context.alert("fault", "the folder does not answer")
        return await waiting
    finally:
        waiting.cancel()


def is_passing(error: OSError) -> bool:
    """Whether a file is locked, as Windows does while it writes, or has just been renamed."""
    return error.errno in (errno.EBUSY, errno.EAGAIN, errno.ETXTBSY, errno.ENOENT)


def _first_of(problems: Sequence[str]) -> str:
    return problems[0] + (f" (and {len(problems) - 1} more)" if len(problems) > 1 else "")
