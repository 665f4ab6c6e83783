"""What a followed folder holds, and which of its subfolders are too quiet to look at each time."""

import os
import stat
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path

from aureole.errors import AureoleError
from aureole.times import DAY_S

_QUIET_NS = 2 * DAY_S * 1e9


@dataclass(frozen=True, slots=True)
class FollowedFile:
    path: Path
    name: str
    size: int
    modified_ns: int

    @property
    def signature(self) -> list[int]:
        return [self.size, self.modified_ns]


@dataclass(frozen=True)
class FolderListing:
    """`unreadable` says why, for each file or subfolder that could not be looked at."""

    files: list[FollowedFile] = field(default_factory=list)
    unreadable: dict[Path, str] = field(default_factory=dict)


def list_folder(
    folder: Path, wanted: Callable[[str], bool], skipped: Collection[Path]
) -> FolderListing:
    """The files with `wanted` names, in order, in all subfolders but the `skipped`."""
    listing = FolderListing()

    def walk(below: Path, prefix: str) -> None:
        with os.scandir(below) as entries:
            for entry in entries:
                path, name = below / entry.name, prefix + printable_path(entry.name)
                try:
                    if entry.name.startswith(".") or path in skipped:
                        continue
                    if entry.is_dir(follow_symlinks=False):
                        walk(path, name + "/")
                    elif wanted(entry.name) and stat.S_ISREG((status := entry.stat()).st_mode):
                        file = FollowedFile(path, name, status.st_size, status.st_mtime_ns)
                        listing.files.append(file)
                except OSError as error:  # it spoils no other
                    if not _has_vanished(path, error):
                        listing.unreadable[path] = str(error.strerror)

    try:
        walk(folder, "")
    except OSError as error:
        raise AureoleError(f"cannot list {printable_path(folder)}: {error.strerror}") from None
    listing.files.sort(key=lambda file: file.name.split("/"))
    return listing


def _has_vanished(path: Path, error: OSError) -> bool:
    """Since it was listed. A link that leads nowhere has not."""
    return isinstance(error, FileNotFoundError) and not os.path.lexists(path)


def quiet_folders(files: Collection[FollowedFile]) -> set[Path]:
    """Folders with only old files, by the share's own clock, and no subfolder that has any."""
    newest_ns = max((file.modified_ns for file in files), default=0)
    folders = {file.path.parent for file in files}
    active = {file.path.parent for file in files if newest_ns - file.modified_ns < _QUIET_NS}
    return folders - active - {parent for folder in folders for parent in folder.parents}


def printable_path(path: Path | str) -> str:
    """A share may have names that are not UTF-8, which neither JSON nor SQLite can hold."""
    return os.fsencode(path).decode(errors="backslashreplace")
