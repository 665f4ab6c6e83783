"""The work of `aureole fine-coarse`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aureole.console.output import warn, warn_of_problems
from aureole.errors import InputError
from aureole.formats.aod_files import aod_blocks
from aureole.formats.options import TableOptions
from aureole.formats.text import Problem
from aureole.instruments.photometer.products import ShapeFields
from aureole.instruments.photometer.spectrum_shape import ShapeFlag, spectrum_shape
from aureole.processing.rows import flag_lists
from aureole.spooled import SpooledList

_Row = tuple[float, ShapeFields, list[str]]


def fine_and_coarse_rows(file: Path, tables: TableOptions) -> Sequence[_Row]:
    """The time, the fields and the flags of each row."""
    rows, problems = SpooledList[_Row](), SpooledList[Problem]()
    nominal = split = False
    for block in aod_blocks(file, tables):
        problems += block.problems
        if not block.time_s.size:
            continue
        unstated = ~(block.exact_nm > 0)
        shape = spectrum_shape(np.where(unstated, block.nominal_nm, block.exact_nm), block.aod)
        nominal |= bool((unstated & np.isfinite(block.aod)).any())
        split |= not shape.flags[ShapeFlag.NO_FINE_COARSE].all()
        fields = shape.rows()
        for each in fields:
            del each["aod_at_550_uncertainty"]  # It follows from the AOD's, which no file gives.
        flags = flag_lists(len(fields), shape.flags)
        rows += zip(block.time_s.tolist(), fields, flags, strict=True)
    warn_of_problems(problems)
    if not rows:
        raise InputError(f"{file}: there are no rows of data")
    if nominal:
        warn(f"{file} lacks exact wavelengths, so the nominal ones stand in")
    if not split:
        warn(f"no row of {file} has the four positive AODs, spread over 380-870 nm, that it takes")
    return rows
