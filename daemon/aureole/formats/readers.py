"""A list of file readers, and how the one for a file is chosen: by the content, not the name."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from aureole.errors import InputError
from aureole.formats.options import DEFAULT_OPTIONS, TableOptions
from aureole.formats.raw import RawFile
from aureole.formats.text import (
    MAX_BYTES,
    Line,
    UserFile,
    check_size,
    decode,
    numbered_lines,
    whole_lines,
)

_START_BYTES = 2 * 2**20


class UnknownFileError(InputError):
    """No reader knows the file."""


@dataclass(frozen=True)
class DataFile:
    """A file's bytes. Unless it is `finished`, its writer may still add to it.

    Of a long file, `data` may be only the start, which shows its format. `source` is then set.
    """

    name: str
    data: bytes
    options: TableOptions = DEFAULT_OPTIONS
    finished: bool = True
    source: UserFile | None = None

    @cached_property
    def text(self) -> str:
        """With lines that end in a line feed. Raises InputError if the file is not text."""
        return decode(self.data, self.name, self.options.encoding)

    def lines(self) -> Iterator[Line]:
        """All of them with their numbers, even if `data` is only the start."""
        if self.source:
            return self.source.lines(self.options.encoding)
        return numbered_lines(self.text)


@dataclass(frozen=True, kw_only=True)
class FileReader:
    """One format of an instrument's files."""

    name: str
    """One word, as a followed folder's `formats` gives it."""
    description: str
    """Completes the sentence "It is not ...", as "a Prede file" does."""
    is_named: Callable[[str], bool]
    """Whether a file of this name is taken from a folder."""
    knows: Callable[[DataFile], bool]
    parse: Callable[[DataFile], RawFile]
    """Every reading needs an origin, since a file that grows is parsed whole at each change."""
    binary: bool = False
    """It is asked before the readers of text, and a growing file is not cut at a line's end."""
    last_resort: bool = False
    """It is also tried on a file that no reader knows, and says what that file lacks."""
    max_bytes: int | None = MAX_BYTES
    """`parse` is given all the data, up to this limit. With None it must use `lines` instead."""

    def read(self, file: DataFile) -> RawFile:
        if file.source and self.max_bytes:
            file = replace(file, data=file.source.whole(self.max_bytes), source=None)
        check_size(file.name, len(file.data), self.max_bytes or MAX_BYTES)
        return self.parse(file)


def parse_file(file: DataFile, readers: Sequence[FileReader]) -> RawFile:
    for reader in sorted(readers, key=lambda each: not each.binary):
        if reader.knows(file):
            return reader.read(file)
    formats = ", nor ".join(each.description for each in readers)
    faults = [f"{file.name}: no reader knows this file. It is not {formats}"]
    for reader in (each for each in readers if each.last_resort):
        try:
            return reader.read(file)
        except InputError as error:
            faults.insert(0, str(error))
    raise UnknownFileError("\n".join(faults))


def read_with(
    readers: Sequence[FileReader],
    path: str | os.PathLike[str],
    options: TableOptions = DEFAULT_OPTIONS,
) -> RawFile:
    return parse_file(open_data(path, options), readers)


def open_data(
    path: str | os.PathLike[str],
    options: TableOptions = DEFAULT_OPTIONS,
    max_bytes: int = MAX_BYTES,
) -> DataFile:
    return data_of(UserFile(path, max_bytes), options)


def data_of(source: UserFile, options: TableOptions, *, finished: bool = True) -> DataFile:
    data = source.start(_START_BYTES)
    if source.size <= _START_BYTES:
        return DataFile(source.name, data, options, finished)
    return DataFile(source.name, whole_lines(data) or data, options, finished, source)
