"""The worker's job done in this process, for when no daemon is running."""

from collections.abc import Callable, Iterable

from aureole.errors import AureoleError
from aureole.processing.processor import Processor
from aureole.processing.progress import BacklogProgress, Progress
from aureole.processing.turns import Failure, Turn, attempt_turn
from aureole.store.archive import Archive
from aureole.store.database import Database


def catch_up(
    database: Database, processors: Iterable[Processor], now_s: float, warn: Callable[[str], None]
) -> int:
    """Processes all that is ready, and returns the number of products. Hold the daemon's lock."""
    archive = Archive(database)
    return sum(
        _finish(way.resume(processor, archive), database, now_s, warn)
        for processor in processors
        for way in (BacklogProgress, Progress)
    )


def _finish(
    progress: Progress, database: Database, now_s: float, warn: Callable[[str], None]
) -> int:
    archive, made = Archive(database), 0
    last_id = archive.last_reading_id()
    while progress.has_work(last_id, now_s):
        turn = Turn(progress.processor, progress.ahead(last_id), progress.limit, now_s, now_s)
        result = attempt_turn(archive, turn)
        if isinstance(result, Failure):
            if result.environmental:
                raise AureoleError(result.cause)
            if not (past := progress.narrow(turn, result, archive)):
                continue
            result = past
        if progress.worth_storing(result):
            with database.write() as connection:
                made += progress.store(connection, result, now_s)
        progress.advance(result, now_s)
        for notice in result.notices:
            warn(notice.message)
    return made
