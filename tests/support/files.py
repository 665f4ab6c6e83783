"""Text as the readers of users' files take it."""

from aureole.formats.options import DEFAULT_OPTIONS
from aureole.formats.readers import DataFile


def parsed(parse, text, name="f", options=DEFAULT_OPTIONS, *, finished=True):
    return parse(DataFile(name, text.encode(), options, finished))
