"""The two formats, for a list of readers."""

from functools import partial

from aureole.formats.cimel.exports import is_export, is_export_name, parse_export
from aureole.formats.cimel.k7 import is_k7, parse_k7
from aureole.formats.readers import FileReader
from aureole_drivers.cimel.records import CimelHead


def cimel_readers(head: CimelHead | None = None) -> list[FileReader]:
    """`head` comes before what a file says or shows of its filters."""
    return [
        FileReader(
            name="k7",
            description="a Cimel's K7 file",
            is_named=lambda name: name.lower().endswith(".k7"),
            knows=is_k7,
            parse=partial(parse_k7, head=head),
            binary=True,
            max_bytes=16 * 2**20,  # the box's memory holds 32 kB
        ),
        FileReader(
            name="cimel-text",
            description="a Cimel's text export",
            is_named=is_export_name,
            knows=is_export,
            parse=partial(parse_export, head=head),
            max_bytes=None,
        ),
    ]
