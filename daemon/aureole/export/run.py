"""Carrying out an export."""

import math
import re
from pathlib import Path

from aureole.errors import InputError
from aureole.export._csv import write_csv
from aureole.export._spool import Spool, spooled
from aureole.export.files import Output
from aureole.export.plan import SUFFIXES, ArchiveJob, Export
from aureole.export.source import ExportSource, Period
from aureole.export.stays import stays
from aureole.settings.export import ExportFormat
from aureole.store.database import Database
from aureole.times import iso, local_date

_ABOVE_ANY_ID = 2**40


def run_export(
    export: Export,
    database: Database,
    period: Period,
    folder: Path,
    now_s: float,
    *,
    name: str | None = None,
    until_s: float = math.inf,
) -> Output:
    """Writes nothing if there is nothing to write.

    `name` is for a format of one file. A format that widens the period stops at `until_s`.
    What is from before a move goes into a folder of its own, lest two files get one name.
    """
    source, output = ExportSource(database, export.series, period), Output()
    # A CSV file names no site.
    parts = [(export, source)] if export.format == ExportFormat.CSV else list(stays(export, source))
    if not export.archive:
        parts = [(stay, part) for stay, part in parts if part.first_s() is not None]
    if name and len(parts) > 1:
        raise InputError(
            f"the station moved at {iso(parts[0][1].bounds.end_s)}, and one file has one site: "
            "give a folder, or use --start and --end"
        )
    for stay, part in parts:
        into, end_s = folder, part.bounds.end_s
        if math.isfinite(end_s) and not name:
            into /= "until-" + re.sub("[-:]", "", iso(int(end_s)))
        if stay.archive:
            stay.archive.write(ArchiveJob(stay, part, into, output, now_s, until_s))
            continue
        with spooled(stay, part, into, output.notes) as spool:
            if spool.rows:
                with output.draft(into / (name or _file_name(stay, spool))) as draft:
                    _write_one_file(stay, spool, draft, now_s)
    return output


def revision_of(export: Export, database: Database, period: Period) -> int:
    """Changes whenever the export of this period might; 0 if there is nothing."""
    source = ExportSource(database, export.series, period)
    names = (export.archive and export.archive.kinds) or [export.series.name]
    sources = [source.named(name) for name in names]
    retirements = sum(each.retirements() for each in sources)
    return max(each.revision() for each in sources) + retirements * _ABOVE_ANY_ID


def _write_one_file(export: Export, spool: Spool, path: Path, now_s: float) -> None:
    if export.format == ExportFormat.CSV:
        write_csv(spool, path)
    else:
        from aureole.export._netcdf import write_netcdf

        write_netcdf(spool, path, export, now_s)


def _file_name(export: Export, spool: Spool) -> str:
    (instrument, name, level), station = export.series, export.station
    dates = {local_date(time_s, station.longitude) for time_s in (spool.first_s, spool.last_s)}
    parts = station.name, instrument, re.sub(r"[^\w-]", "-", name), f"L{level:g}", *sorted(dates)
    return "_".join(parts) + SUFFIXES[export.format]
