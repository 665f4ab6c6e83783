import asyncio

import pytest
from sqlalchemy import event

from aureole.store.changes import set_bookmark
from aureole.store.writer import Writer
from aureole_drivers.clock import SimulatedClock
from aureole_drivers.reading import Reading


async def test_an_urgent_reading_does_not_wait_for_its_batch(database, archive, monkeypatch):
    monkeypatch.setattr("aureole.store.writer.BATCH_S", 3600)
    writer = Writer(database, SimulatedClock(0.0))
    writer.urgent = {("pom", "sun")}
    running = asyncio.create_task(writer.run())
    await writer.record("pom", Reading("sky", 0.0, {}))
    await writer.next_commit(0.05)
    assert archive.last_reading_id() == 0

    await writer.record("pom", Reading("sun", 1.0, {}))
    await writer.next_commit(60)
    assert archive.last_reading_id() == 2
    running.cancel()
    await writer.close()


async def test_readings_and_notes_outlast_a_full_disk(database, archive):
    pages = 1  # SQLite takes the file's present size instead

    @event.listens_for(database._engine, "checkout")
    def limit(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {pages}")

    writer = Writer(database, SimulatedClock(500.0))
    for number in range(100):
        await writer.record("pom", Reading("sun", float(number), {"padding": "x" * 500}))
    writer.note(lambda connection: set_bookmark(connection, "note", 1))
    await writer.flush()
    assert "full" in writer.failure
    assert writer.committed_until_s < 500

    pages = 1_000_000
    await writer.close()
    assert (writer.failure, writer.committed_until_s) == (None, 500)
    assert [reading.time_s for reading in archive.readings("pom", "sun")] == list(range(100))
    assert archive.bookmarks("") == {"note": 1}


@pytest.mark.parametrize(
    "bad",
    [
        Reading("sun", 1.0, {"x": object()}),
        Reading("sun", float("nan"), {}),
        Reading("sun", 1.7e12, {}),
        Reading(None, 1.0, {}),
        Reading("sun", 1.0, [1]),
        Reading("sun", 1.0, {}, ("a", "tuple")),
        Reading("sun", 1.0, {}, "half a character: \ud800"),
    ],
)
async def test_a_reading_that_cannot_be_stored_spoils_no_other(database, archive, bad):
    writer = Writer(database, SimulatedClock(0.0))
    await writer.record("pom", Reading("sun", 0.0, {}))
    with pytest.raises(ValueError, match=r"serializ|no time|needs text"):
        await writer.record("pom", bad)
    await writer.close()
    assert archive.last_reading_id() == 1


async def test_a_driver_may_fill_its_dictionary_again(database, archive):
    writer, data = Writer(database, SimulatedClock(0.0)), {"signal": [0]}
    for number in range(3):
        data["signal"][0] = number
        await writer.record("pom", Reading("sun", float(number), data))
    await writer.close()
    assert [each.data["signal"] for each in archive.readings("pom", "sun")] == [[0], [1], [2]]


async def test_what_the_store_itself_refuses_blocks_nothing_else(database, archive):
    with database.write() as connection:
        connection.exec_driver_sql(
            "CREATE TRIGGER fussy BEFORE INSERT ON readings WHEN NEW.instrument = 'odd' "
            "BEGIN SELECT RAISE(ABORT, 'not this one'); END"
        )
    writer = Writer(database, SimulatedClock(0.0))
    for instrument in ("pom", "odd", "wxt"):
        await writer.record(instrument, Reading("sun", 1.0, {"x": 7}))
    writer.note(lambda connection: set_bookmark(connection, "bad", object()))
    writer.note(lambda connection: set_bookmark(connection, "good", 1))
    await writer.close()
    assert (writer.failure, archive.last_reading_id()) == (None, 2)
    assert archive.bookmarks("") == {"good": 1}
    (kept,) = archive.events("unstorable", "odd")
    assert "{'x': 7}" in kept.data["reading"]


async def test_a_reading_that_arrives_during_a_commit_is_stored_once(database, archive):
    writer, loop = Writer(database, SimulatedClock(0.0)), asyncio.get_running_loop()

    def arrive(_connection):
        """A note runs inside the batch's transaction, on the writer's thread."""
        late = writer.record("pom", Reading("sun", 2.0, {}))
        asyncio.run_coroutine_threadsafe(late, loop).result()

    await writer.record("pom", Reading("sun", 1.0, {}))
    writer.note(arrive)
    await writer.flush()
    await writer.close()
    assert [reading.time_s for reading in archive.readings("pom", "sun")] == [1, 2]
