"""K7 files: a header, and then the control box's memory, newest record first."""

import re
from collections.abc import Sequence

from aureole.errors import InputError
from aureole.formats.raw import RawFile
from aureole.formats.readers import DataFile
from aureole.formats.text import Problem
from aureole.spooled import SpooledList, in_order
from aureole_drivers.cimel.readings import layout_fault, readings_of
from aureole_drivers.cimel.records import (
    UNUSED,
    CimelHead,
    CimelRecord,
    is_whole,
    parse_header,
    parse_record,
)

_HEADER_BYTES = 256
_SIGNATURE = re.compile(rb"SP[0-9A-F]{2}\d{4}\0")
# A type, a length, two more bytes, and what may be a time in BCD.
_RECORD_START = re.compile(
    rb"[\x80-\xfe][\x0e-\xff]..[\0-\x99][\x01-\x12][\x01-\x31][\0-\x23][\0-\x59]{2}", re.DOTALL
)


def is_k7(file: DataFile) -> bool:
    is_named = file.name.lower().endswith((".k7", ".k8"))
    return bool(_SIGNATURE.match(file.data, 128)) or (is_named and b"\0\0" in file.data[:256])


def parse_k7(file: DataFile, head: CimelHead | None = None) -> RawFile:
    """A Problem's line is the number of the record."""
    if file.name.lower().endswith(".k8"):
        raise InputError(f"{file.name}: a K8 file's layout is not public; export it as text")
    if len(file.data) < _HEADER_BYTES:
        raise InputError(f"{file.name}: the file ends inside its header of {_HEADER_BYTES} bytes")
    header = parse_header(file.data[:_HEADER_BYTES])
    records, problems = _records(file)
    ordered = SpooledList(in_order(records, lambda record: record.time_s))
    readings = SpooledList(readings_of(ordered, head or header.head, header.serial))
    return RawFile(readings, problems, header.latitude_deg, header.longitude_deg, header.serial)


def _records(file: DataFile) -> tuple[Sequence[CimelRecord], Sequence[Problem]]:
    data, at = file.data, _HEADER_BYTES
    records, problems = SpooledList[CimelRecord](), SpooledList[Problem]()
    while at < len(data):
        piece, number = _piece(data, at), len(records) + len(problems) + 1
        cause = None
        if data[at] not in UNUSED:
            try:
                records.append(parse_record(piece))
                cause = layout_fault(records[-1])
            except ValueError as error:
                cause = str(error)
        if cause:
            problems.append(Problem(file.name, number, f"at byte {at}, {cause}"))
        at = at + len(piece) if is_whole(piece) else _next_record(data, at + 1)
    return records, problems


def _piece(data: bytes, at: int) -> bytes:
    return data[at : at + int.from_bytes(data[at + 1 : at + 2])]


def _next_record(data: bytes, at: int) -> int:
    """Real records follow both padding and damage."""
    while found := _RECORD_START.search(data, at):
        if is_whole(_piece(data, found.start())):
            return found.start()
        at = found.start() + 1
    return len(data)
