"""The formats of a sun photometer's files. A new one is an entry in `photometer_readers`."""

import re

from aureole.formats.cimel.readers import cimel_readers
from aureole.formats.grid import has_header
from aureole.formats.ins_para import InstrumentParameters
from aureole.formats.prede.reader import is_prede_name, is_prede_text, parse_prede
from aureole.formats.raw import RawFile
from aureole.formats.readers import DataFile, FileReader

_MICROTOPS_FIELDS = re.compile(r"\bSDCORR\b", re.IGNORECASE)  # a column that nothing else has
_MICROTOPS_HEAD = 2**20  # a terminal's log may hold much before the download


def _is_csv(name: str) -> bool:
    return name.lower().endswith(".csv")


# These two bring in the whole reader of tables, which other files need not wait for.
def _parse_microtops(file: DataFile) -> RawFile:
    from aureole.instruments.photometer.microtops.files import parse_microtops

    return parse_microtops(file)


def _parse_table(file: DataFile) -> RawFile:
    from aureole.instruments.photometer.sun_table import parse_sun_table

    return parse_sun_table(file)


MICROTOPS = FileReader(
    name="microtops",
    description="a Microtops' download",
    is_named=_is_csv,
    knows=lambda file: bool(_MICROTOPS_FIELDS.search(file.text, 0, _MICROTOPS_HEAD)),
    parse=_parse_microtops,
    max_bytes=None,
)


def photometer_readers(parameters: InstrumentParameters | None = None) -> list[FileReader]:
    """The first that knows a file reads it. A ship's Prede files need `parameters`."""
    return [
        *cimel_readers(),
        FileReader(
            name="prede",
            description="a Prede file",
            is_named=is_prede_name,
            # A table's title may be a date and time, which is also how an old disk scan starts.
            knows=lambda file: is_prede_text(file.text) and not has_header(file.text, ["time"]),
            parse=lambda f: parse_prede(f.lines(), f.name, parameters, finished=f.finished),
            max_bytes=None,
        ),
        MICROTOPS,
        FileReader(
            name="table",
            description="a table time,<nm>,<nm>,...",
            is_named=_is_csv,
            knows=lambda file: has_header(file.text, ["time"]),
            parse=_parse_table,
            last_resort=True,
            max_bytes=None,
        ),
    ]
