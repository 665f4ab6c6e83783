"""Which readings have come, so that no processor takes a turn for other instruments' alone."""

import asyncio

from sqlalchemy import Connection

from aureole.processing.processor import Processor
from aureole.processing.steps import SCAN_IDS
from aureole.store.archive import Archive
from aureole.store.stale import count_corrections


class Lookout:
    """`last_id` and `corrections` are the store's at the last look."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self.last_id = self.corrections = 0
        self._unseen_until = 0  # the readings up to this id may be of any kind
        self._newest: dict[tuple[str, str], int] = {}  # by instrument and kind

    async def look(self) -> None:
        await asyncio.to_thread(self._archive.look, self._read)

    def has_nothing_for(self, processor: Processor, position: int) -> bool:
        instrument = processor.setup.instrument
        newest = (self._newest.get((instrument, kind), 0) for kind in processor.kinds)
        return max(self._unseen_until, *newest) <= position

    def _read(self, connection: Connection) -> None:
        run = connection.exec_driver_sql
        self.corrections = count_corrections(connection)
        last_id = run("SELECT max(id) FROM readings").scalar() or 0
        if last_id - self.last_id > SCAN_IDS:
            self._unseen_until = last_id
        elif last_id > self.last_id:
            query = (
                "SELECT instrument, kind, max(id) FROM readings NOT INDEXED"
                " WHERE id > ? AND id <= ? GROUP BY instrument, kind"
            )
            found = run(query, (self.last_id, last_id))
            self._newest.update({(instrument, kind): at for instrument, kind, at in found})
        self.last_id = last_id
