"""A child process that runs steps, so that no retrieval can stall or crash acquisition."""

import asyncio
import traceback
from functools import cache
from pathlib import Path

from aureole.processing.child import Child
from aureole.processing.turns import Failure, Turn, TurnResult, attempt_turn
from aureole.store.archive import Archive
from aureole.store.database import Database, open_database


class Lane(Child):
    """Starts its process when first needed, and again after it died or had to be killed.

    The process only reads the store.
    """

    def __init__(self, store: Path, timeout_s: float, niceness: int) -> None:
        super().__init__(niceness)
        self._store = store
        self.timeout_s = timeout_s

    async def take(self, turn: Turn) -> TurnResult | Failure:
        started = False
        try:
            async with asyncio.timeout(self.timeout_s):
                if not self.alive:
                    await self.start()
                    await self.call(_ready)
                started = True
                return await self.call(_take, self._store, turn)
        except TimeoutError:
            failure = Failure(f"no result within {self.timeout_s:g} s", environmental=not started)
        except (OSError, EOFError) as error:
            failure = Failure("the worker's process died", not started, repr(error))
        await self.close()
        return failure


@cache
def database_at(store: Path) -> Database:
    """Only in a child process, whose end closes it."""
    return open_database(store)


def _ready() -> None:
    """Has the child import this module, so that a slow start is never blamed on a reading."""


def _take(store: Path, turn: Turn) -> TurnResult | Failure:
    try:
        archive = Archive(database_at(store))
    except Exception as error:
        return Failure(f"the store cannot be opened: {error}", True, traceback.format_exc())
    return attempt_turn(archive, turn)
