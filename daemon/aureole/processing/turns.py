"""A processor's turn in the worker: one step, made ready for storing, or a pile passed over."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field

from aureole.errors import SettingFileError
from aureole.processing.processor import Notice, Processor, Proposal
from aureole.processing.steps import SCAN_IDS, take_step
from aureole.store.archive import Archive
from aureole.store.backlog import IdRange, LateReadings, find_late
from aureole.store.database import StoreError
from aureole.store.versions import Encoded, encode_products

_FEW_LATE = 100  # so few are not worth starting the backlog's process for


@dataclass(frozen=True, slots=True)
class Turn:
    """The store is whole up to `now_s`, and `clock_s` is later than the arrival of all `ids`.

    With `live_first`, a pile of late readings is left to the backlog.
    """

    processor: Processor
    ids: IdRange
    limit: int
    now_s: float
    clock_s: float
    live_first: bool = False


@dataclass(frozen=True, slots=True)
class TurnResult:
    """`due_s`, if set, is when the reading after `position` will be ready.

    `idle` is set if the turn met no late reading, and has nothing to store but its bookmark.
    `live` is set if it processed no late reading.
    `set_aside` says why the reading at `position` could not be processed.
    """

    position: int
    taken: int = 0
    due_s: float | None = None
    products: Encoded = field(default_factory=dict)
    proposals: Sequence[Proposal] = ()
    notices: Sequence[Notice] = ()
    passed_over: IdRange | None = None
    set_aside: str | None = None
    idle: bool = False
    live: bool = False


@dataclass(frozen=True, slots=True)
class Failure:
    """`environmental` is set when the machine is at fault, such as its disk, and not the data."""

    cause: str
    environmental: bool = False
    details: str = ""


def attempt_turn(archive: Archive, turn: Turn) -> TurnResult | Failure:
    try:
        return _take_turn(archive, turn)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return Failure(cause, is_environmental(error), traceback.format_exc())


def is_environmental(error: BaseException) -> bool:
    """Whether the machine is at fault, and not the data. A reader may have reworded an OSError."""
    if isinstance(error, StoreError | OSError | SettingFileError):
        return True
    return error.__context__ is not None and is_environmental(error.__context__)


def _take_turn(archive: Archive, turn: Turn) -> TurnResult:
    processor, position = turn.processor, turn.ids.after
    ids = IdRange(position, min(turn.ids.until, position + SCAN_IDS))
    all_live = live = False
    if turn.live_first:
        instrument, kinds = processor.setup.instrument, processor.kinds
        late = archive.look(lambda store: find_late(store, instrument, kinds, ids, turn.clock_s))
        all_live = late.number == 0
        ids, is_pile = _next_run(processor, ids, late)
        if is_pile:
            return TurnResult(ids.until, passed_over=ids, live=True)
        live = late.first_id is None or ids.until < late.first_id
    step = take_step(
        archive,
        processor,
        position,
        turn.now_s,
        turn.limit,
        until_id=ids.until,
        clock_s=turn.clock_s,
    )
    outcome = step.outcome
    return TurnResult(
        position=step.position,
        taken=step.taken,
        due_s=step.due_s,
        products=encode_products(processor.setup.instrument, outcome.products),
        proposals=outcome.proposals,
        notices=outcome.notices,
        live=live,
        idle=all_live and not (outcome.products or outcome.proposals or outcome.notices),
    )


def _next_run(processor: Processor, ids: IdRange, late: LateReadings) -> tuple[IdRange, bool]:
    """Cuts the ids where live and late readings change places, and says if these are late."""
    few = 0 if processor.heavy else min(processor.batch // 10, _FEW_LATE)
    if late.first_id is None or late.number <= few:
        return ids, False
    if late.first_live_id is None:
        return ids, True
    change_id = max(late.first_id, late.first_live_id)
    return IdRange(ids.after, change_id - 1), late.first_id < change_id
