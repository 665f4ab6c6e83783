"""The files of Dobson software, and plain tables of dial readings. docs/dobson.md lists them."""

import os
import re
from collections.abc import Callable

from aureole.errors import InputError
from aureole.formats.grid import has_header
from aureole.formats.readers import DataFile, open_data
from aureole.formats.table import DEFAULT_OPTIONS, TableOptions
from aureole.instruments.dobson.files import _davos, _lamp_logs, _o3dobson, _od, umkehr
from aureole.instruments.dobson.files._sets import DobsonFile, DobsonReader
from aureole.instruments.dobson.files._table import parse_dial_table

__all__ = ["DobsonFile", "is_dobson_name", "parse_dobson", "read_dobson"]

_MAX_BYTES = 32 * 2**20
_HEAD_CHARACTERS = 20_000
_NAME = re.compile(r"(?!o3d|dayozon|hdozon|um\d|ncor).*\.(\d{3}|csv|um1)", re.IGNORECASE)

_LAYOUTS: tuple[tuple[re.Pattern[str], Callable[[DobsonReader], None]], ...] = (
    (umkehr.MARK, umkehr.parse),
    (_o3dobson.DAY_MARK, _o3dobson.parse_day),
    (_o3dobson.EXPORT_MARK, _o3dobson.parse_export),
    (_lamp_logs.MARK, _lamp_logs.parse),
    (_davos.AE_MARK, _davos.parse_ae),
    (_davos.LOG_MARK, _davos.parse_log),
    (_od.MARK, _od.parse),
)


def is_dobson_name(name: str) -> bool:
    """Dobson software ends a name with the instrument's number. Its tables and summaries too."""
    return bool(_NAME.fullmatch(name))


def read_dobson(
    path: str | os.PathLike[str], options: TableOptions = DEFAULT_OPTIONS
) -> DobsonFile:
    return parse_dobson(open_data(path, options, _MAX_BYTES))


def parse_dobson(file: DataFile) -> DobsonFile:
    """The content tells the layout. Unless it is finished, a last set that may grow must wait."""
    name, head = file.name, file.text[:_HEAD_CHARACTERS]
    if not file.text.strip():
        raise InputError(f"{name}: the file is empty")
    parse = next((parse for mark, parse in _LAYOUTS if mark.search(head)), None)
    if parse is None or has_header(head, ["time", "pair"]):
        if not re.search("pair", head, re.IGNORECASE):
            raise InputError(
                f"{name}: is no file of known Dobson software, nor a table with the columns "
                "set, time, pair and n or r"
            )
        parse = parse_dial_table
    reader = DobsonReader(file)
    parse(reader)
    return reader.file()
