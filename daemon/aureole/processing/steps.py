"""One step of a processor through the raw data. The daemon and the commands both take these."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlalchemy import Connection

from aureole.processing.level2 import follow_reviews, series_of
from aureole.processing.placing import process_by_site
from aureole.processing.processor import Outcome, Processor, Proposal
from aureole.store.archive import Archive
from aureole.store.calibrations import add_calibration, decide, find_calibrations
from aureole.store.records import CalibrationStatus, Decision
from aureole.store.stale import WORKER_BOOKMARKS
from aureole.store.versions import Encoded, add_encoded

WORKER = "worker"
"""The author of the calibrations that processors find."""

BOOKMARKS = WORKER_BOOKMARKS
"""Each processor's bookmark is the id of the last reading that it has dealt with."""

SCAN_IDS = 20_000
"""A step looks at no more ids than this, so that it is short even when none are its own."""

_CLOCK_SLACK_S = 60.0


@dataclass(frozen=True, slots=True)
class Step:
    """`due_s`, if set, is when the reading after `position` will be ready."""

    position: int
    taken: int
    outcome: Outcome
    due_s: float | None


def bookmark_name(processor: Processor) -> str:
    return f"{processor.setup.instrument}/{processor.name}"


def take_step(
    archive: Archive,
    processor: Processor,
    position: int,
    now_s: float,
    limit: int,
    *,
    until_id: int | None = None,
    clock_s: float | None = None,
) -> Step:
    """Processes up to `limit` readings that came after `position` and whose wait is over.

    The store is whole up to `now_s`. If the clock is further on than that, give it as `clock_s`.
    """
    until = min(archive.last_reading_id() if until_id is None else until_id, position + SCAN_IDS)
    clock_s = now_s if clock_s is None else clock_s
    readings = archive.arrivals(processor.setup.instrument, processor.kinds, position, until, limit)
    if len(readings) == limit:
        until = readings[-1].id
    due_s = None
    for index, reading in enumerate(readings):
        # Neither an instrument whose clock is ahead, nor ours stepping back, may block the queue.
        ready_s = min(reading.time_s, reading.received_s) + processor.wait_s(reading)
        waits = ready_s > min(reading.time_s, reading.received_s)
        ready_s += processor.setup.late_s
        if waits and now_s < ready_s and reading.received_s - _CLOCK_SLACK_S <= clock_s:
            readings, until, due_s = readings[:index], reading.id - 1, ready_s
            break
    outcome = process_by_site(processor, readings, archive) if readings else Outcome()
    return Step(until, len(readings), outcome, due_s)


def store_proposals(
    connection: Connection, instrument: str, proposals: Iterable[Proposal], now_s: float
) -> int:
    """Returns how many were new. Each takes the place of those that wait for its time."""
    new = 0
    for proposal in proposals:
        found = proposal.calibration
        status = CalibrationStatus.ACCEPTED if proposal.accept else CalibrationStatus.PROPOSED
        decision = Decision(status, now_s, WORKER)
        added = add_calibration(connection, instrument, found, decision) is not None
        *earlier, last = (
            each
            for each in find_calibrations(connection, instrument, found.quantity)
            if (each.calibration.time_s, each.calibration.source) == (found.time_s, found.source)
        )
        if revived := last.status is CalibrationStatus.WITHDRAWN:
            decide(connection, last.id, decision)
        replaced = Decision(CalibrationStatus.WITHDRAWN, now_s, WORKER, f"replaced by {last.id}")
        for each in earlier:
            if each.status is CalibrationStatus.PROPOSED:
                decide(connection, each.id, replaced)
        new += added or revived
    return new


def store_products(
    connection: Connection,
    processor: Processor,
    encoded: Encoded,
    *,
    publish: bool,
    send_unsent: bool = False,
) -> int:
    """With the level 2 that follows from them. Returns how many were new or changed."""
    added = add_encoded(connection, encoded, publish=publish, send_unsent=send_unsent)
    times_s = own.times_s if (own := encoded.get(series_of(processor))) else []
    return added + follow_reviews(
        connection, processor, times_s, publish=publish, send_unsent=send_unsent
    )
