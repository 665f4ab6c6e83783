"""AOD that someone else retrieved: AERONET's files, or a table `time,<nm>,<nm>,...`."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from aureole.errors import InputError
from aureole.formats.aeronet import AeronetFile, aeronet_blocks, is_aeronet, joined
from aureole.formats.headings import column_key
from aureole.formats.options import DEFAULT_OPTIONS, TableOptions
from aureole.formats.table import Table, TableReader
from aureole.formats.text import Problem, UserFile
from aureole.science.arrays import Array
from aureole.spooled import SpooledList

_PLAUSIBLE_AOD = (-0.1, 10.0)  # Anything else is a fill value, or a signal.
_NAMED = re.compile(r"ao[dt]_?(\d{3,4}(?:_\d+)?)(?:_?nm)?")


@dataclass(frozen=True)
class AodFile:
    """`nominal_nm` names the channels. `exact_nm` and `aod` are by time and channel.

    `gases` is by time: water in cm, and ozone and NO2 in DU. NaN is unknown. `site` is latitude,
    longitude and altitude. `problems` are the lines that were left out.
    """

    time_s: Array
    nominal_nm: Array
    exact_nm: Array
    aod: Array
    gases: Array
    site: tuple[float, float, float] | None
    problems: Sequence[Problem]


def read_aod_file(path: str | os.PathLike[str], options: TableOptions = DEFAULT_OPTIONS) -> AodFile:
    file = UserFile(path)
    if is_aeronet(file.head(options.encoding)):
        return _aeronet(joined(aeronet_blocks(file, options.encoding)))
    blocks = SpooledList(_tables(file, options), chunk=1)
    aod, nm = np.concatenate([block.aod for block in blocks]), blocks[0].nominal_nm
    problems = SpooledList(problem for block in blocks for problem in block.problems)
    return _of_table(np.concatenate([block.time_s for block in blocks]), nm, aod, problems)


def aod_blocks(
    path: str | os.PathLike[str], options: TableOptions = DEFAULT_OPTIONS
) -> Iterator[AodFile]:
    """A file's rows, some thousand at a time. The blocks need not have the same channels."""
    file = UserFile(path)
    if is_aeronet(file.head(options.encoding)):
        return map(_aeronet, aeronet_blocks(file, options.encoding))
    return _tables(file, options)


def _aeronet(file: AeronetFile) -> AodFile:
    site = np.concatenate([file.latitude_deg[:1], file.longitude_deg[:1], file.altitude_m[:1]])
    return AodFile(
        time_s=file.time_s,
        nominal_nm=np.array(file.nominal_nm, dtype=float),
        exact_nm=file.wavelength_nm,
        aod=file.aod,
        gases=np.column_stack([file.water_cm, file.ozone_du, file.no2_du]),
        site=tuple(site.tolist()) if np.isfinite(site).sum() == 3 else None,
        problems=file.problems,
    )


def _tables(file: UserFile, options: TableOptions) -> Iterator[AodFile]:
    reader = TableReader(partial(file.lines, options.encoding), file.name, ["time"], options)
    for table in reader.blocks():
        if len(columns := _aod_columns(table)) < 2:
            raise InputError(
                f"{file.name}: a table of AOD needs two columns headed by nm, "
                "such as 440 or aod_440"
            )
        aod = np.column_stack([table.numbers(each, _PLAUSIBLE_AOD) for each in columns.values()])
        yield _of_table(table.time_s, np.array([*columns]), aod, table.findings())


def _of_table(time_s: Array, nm: Array, aod: Array, problems: Sequence[Problem]) -> AodFile:
    return AodFile(
        time_s=time_s,
        nominal_nm=nm,
        exact_nm=np.broadcast_to(nm, aod.shape),
        aod=aod,
        gases=np.broadcast_to(np.nan, (time_s.size, 3)),
        site=None,
        problems=problems,
    )


def _aod_columns(table: Table) -> dict[float, str]:
    """Where some headings say that they are AOD, the others may be signals, and are left out."""
    named = [
        (float(found[1].replace("_", ".")), heading.text)
        for heading in table.reader.columns.headings
        if (found := _NAMED.fullmatch(column_key(heading.text)))
    ]
    if len(dict(named)) < len(named):
        raise table.reader.error("two columns of AOD are for one wavelength")
    given = table.reader.columns.given
    others = table.wavelength_columns().items()
    chosen = {nm: name for nm, name in others if not named or name in given}
    return dict(sorted((dict(named) | chosen).items()))
