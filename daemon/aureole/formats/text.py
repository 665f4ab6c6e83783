"""The one place where users' bytes become text."""

import codecs
import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO

from aureole.errors import InputError
from aureole.formats.room import check_room

MAX_BYTES = 256 * 2**20

Line = tuple[int, str]
"""A line's number, from 1, and its text."""

_SAMPLE_BYTES = 8192
_PIECE = 2**20
_LONGEST_LINE = 16 * 2**20
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF-": "a PDF document, not text",
    b"SQLite format 3": "an SQLite database, not text",
    **dict.fromkeys((b"CDF\x01", b"CDF\x02", b"CDF\x05"), "a netCDF file; export it as CSV"),
    b"\x89HDF": "a netCDF-4 or HDF5 file; export it as CSV",
    b"\x0e\x03\x13\x01": "an HDF4 file; export it as CSV",
    b"PAR1\x15": "a Parquet file; export it as CSV",
    b"MATLAB 5.0": "a MATLAB file; export it as CSV",
    b"BUFR\x00": "a BUFR message; take the sounding as text or CSV",
    b"GRIB\x00": "a GRIB message, not text",
    **dict.fromkeys(
        (b'"TOB1"', b'"TOB2"', b'"TOB3"'), "a Campbell logger's binary table; convert it to TOA5"
    ),
    **dict.fromkeys((b"\xfd7zXZ", b"7z\xbc\xaf", b"BZh91AY", b"\x1f\x9d"), "compressed; unpack it"),
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff"), "a picture, not text"),
}
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
# This one is slow to compile, and seldom needed.
_JAPANESE = "[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]{2}|[\uff66-\uff9f]{3}|\u2103"


@dataclass(frozen=True, slots=True)
class Problem:
    """A line that could not be used. Lines count from 1."""

    file: str
    line: int
    cause: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}"


@dataclass(frozen=True, slots=True)
class Note(Problem):
    """How a file was understood, or a gap that it declares itself. Nothing was left out for it."""


def sorted_by_line(problems: Iterable[Problem]) -> Sequence[Problem]:
    from aureole.spooled import SpooledList, in_order  # not at the top, for --help's sake

    return SpooledList(in_order(problems, lambda problem: problem.line))


def numbered_lines(text: str) -> Iterator[Line]:
    """Splits the text as it goes, so that it is never held twice."""
    pieces = (text[at : at + _PIECE // 16] for at in range(0, len(text), _PIECE // 16))
    return enumerate(chain.from_iterable(_split_pieces(pieces)), 1)


class UserFile:
    """A file that can be read from its start again and again. A pipe is copied for that.

    So are `pieces`, if they are given. The path then serves only as its name.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        max_bytes: int = MAX_BYTES,
        pieces: Iterable[bytes] | None = None,
    ) -> None:
        self.name, self.size = str(path), 0
        self._copy: IO[bytes] | None = None
        if pieces is not None:
            self._keep(pieces, max_bytes)
            return
        with self._naming_faults():
            status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        self.size = status.st_size
        if not stat.S_ISREG(status.st_mode):
            self._keep(self.pieces(), max_bytes)
        check_size(self.name, self.size, max_bytes)

    def _keep(self, pieces: Iterable[bytes], max_bytes: int) -> None:
        from aureole.spooled import add_to, spool_file  # not at the top, for --help's sake

        copy = spool_file(self)
        for piece in pieces:
            self.size = add_to(copy, piece)
            check_size(self.name, self.size, max_bytes)
        self._copy = copy

    def drop_open_line(self) -> bool:
        """Cuts the copy of a growing file after its last complete line. True if text was lost."""
        assert self._copy
        encoding, lost = _evident_encoding(self.start(_SAMPLE_BYTES)), False
        for offset in reversed(range(0, self.size, _PIECE)):
            self._copy.seek(offset)
            piece = self._copy.read(_PIECE)
            end = _end_of_lines(piece, encoding)
            lost |= bool(piece[end:].strip(b"\r\n\x1a\0 "))
            self.size = offset + end
            if end:
                break
        self._copy.truncate(self.size)
        return lost

    def whole(self, max_bytes: int = MAX_BYTES) -> bytes:
        check_size(self.name, self.size, max_bytes)
        check_room(self.name, self.size)
        return self.start(max_bytes)

    def start(self, size: int = _PIECE) -> bytes:
        return b"".join(islice(self.pieces(), -(-size // _PIECE)))[:size]

    def head(self, encoding: str | None = None) -> str:
        """The first lines, in which the kind of file shows."""
        data = self.start()
        return decode((self.size > _PIECE and whole_lines(data)) or data, self.name, encoding)

    def lines(self, encoding: str | None = None) -> Iterator[Line]:
        """Those of the text that `decode` gives. A large file's encoding is judged by its start."""
        if self.size <= _PIECE:
            return numbered_lines(self.head(encoding))
        return enumerate(chain.from_iterable(_split_pieces(self._decoded(encoding), self.name)), 1)

    def _decoded(self, encoding: str | None) -> Iterator[str]:
        self.head(encoding)  # This refuses what is not text.
        pieces = self.pieces()
        data = next(pieces, b"")
        marked = any(data.startswith(mark) for mark, _ in _MARKS)
        chosen = (None if marked else encoding) or _evident_encoding(data)
        chosen = chosen or _guess(whole_lines(data) or data)[0]
        decoder, held = codecs.getincrementaldecoder(chosen)("replace"), ""
        while data:
            text = held + decoder.decode(data).replace("\ufeff", "")
            data = next(pieces, b"")
            # A line ending may lie across two pieces.
            whole = text[:-2] + text[-2:].rstrip("\r") if data else text.rstrip("\x00\x1a")
            held = text[len(whole) :]
            yield _with_line_feeds(whole)

    def pieces(self) -> Iterator[bytes]:
        if self._copy:
            for offset in range(0, self.size, _PIECE):
                self._copy.seek(offset)
                yield self._copy.read(_PIECE)
            return
        with self._naming_faults(), Path(self.name).open("rb") as file:
            while piece := file.read(_PIECE):
                yield piece

    @contextmanager
    def _naming_faults(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise InputError(f"{self.name}: no such file") from None
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror or error}") from None


def check_size(name: str, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise InputError(f"{name}: the file is over the limit of {max_bytes:,} bytes")


def _split_pieces(pieces: Iterator[str], name: str | None = None) -> Iterator[list[str]]:
    begun: list[str] = []
    for piece in pieces:
        *lines, last = piece.split("\n")
        if lines:
            lines[0], begun = "".join([*begun, lines[0]]), []
            yield lines
        begun.append(last)
        if name and len(begun) > _LONGEST_LINE // _PIECE:
            raise InputError(f"{name}: a line is over the limit of {_LONGEST_LINE:,} characters")
    yield ["".join(begun)]


def read_text(
    path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES, encoding: str | None = None
) -> str:
    """Read a file as `decode` does, refusing one that is larger than `max_bytes`."""
    return decode(UserFile(path, max_bytes).whole(max_bytes), str(path), encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Turn a file's bytes into text whose lines end in "\\n". A byte-order mark always wins."""
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise InputError(f"{name}: this is {what}")
    evident = _evident_encoding(data)
    if encoding and not any(data.startswith(mark) for mark, _ in _MARKS):
        text = _decode_as(data, name, encoding)
    elif evident:
        text = data.decode(evident, "replace")
    else:
        text = _guess(data)[1]
    # Marks also turn up inside files that were joined end to end.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    sample = text[:_SAMPLE_BYTES]
    # A power cut leaves a run of NULs in a good file; a binary file has them scattered.
    if len(_CONTROL.findall(sample)) + len(re.findall("\x00+", sample)) > 4 + len(sample) // 50:
        raise InputError(f"{name}: this is a binary file, not text")
    return _with_line_feeds(text)


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def whole_lines(data: bytes) -> bytes:
    """The bytes of a growing file, from its start up to the end of its last complete line."""
    return data[: _end_of_lines(data, _evident_encoding(data))]


def _end_of_lines(data: bytes, encoding: str | None) -> int:
    end = 0
    for ending in (each.encode(encoding or "ascii") for each in "\n\r"):
        at = data.rfind(ending)
        while at > 0 and at % len(ending):
            at = data.rfind(ending, 0, at + len(ending) - 1)
        if at >= 0:
            end = max(end, at + len(ending))
    return end


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES].rstrip(b"\x00")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(data: bytes, name: str, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"{name}: unknown encoding {encoding!r}; try utf-8, utf-16, cp932 or cp1252"
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name}:{line}: the text is not {encoding}; check --encoding") from None


def _guess(data: bytes) -> tuple[str, str]:
    """Choose among UTF-8, Shift-JIS and Windows-1252, allowing for a few damaged bytes."""
    text = data.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    if not damaged or len(text) - len(text.encode("ascii", "ignore")) > 2 * damaged:
        return "utf-8", text
    text = data.decode("cp932", "replace")
    if 2 * len(re.findall(_JAPANESE, text)) > text.count("\ufffd"):
        return "cp932", text
    return "cp1252", data.decode("cp1252", "replace")
