"""What an MQTT 5 broker announces and refuses."""

import asyncio
import signal
from contextlib import suppress

import pytest

from aureole.mqtt import outbox
from aureole.store.records import Product
from support.mosquitto import Mosquitto
from support.station import MORNING_S, simulated_station, until
from support.store import add_products


@pytest.fixture(autouse=True)
def _sent_messages_leave_the_outbox_soon(monkeypatch):
    monkeypatch.setattr(outbox, "_REMOVE_EVERY_S", 0.1)


def queue(database, *sizes):
    products = [
        Product("aod", 1.0, MORNING_S + n, {"text": "x" * size}, {}) for n, size in enumerate(sizes)
    ]
    with database.write() as connection:
        add_products(connection, "pom", products)


def over_mqtt5(folder, port, **options):
    mqtt = {"host": "127.0.0.1", "port": port, "protocol": "5", "confirm": False}
    return simulated_station(folder, {}, mqtt=mqtt, **options)


def alerts(run):
    return {each["code"]: each["message"] for each in run.station.shared.alerts.active()}


async def test_no_more_messages_are_in_flight_than_the_receive_maximum(tmp_path, database):
    """Mosquitto acknowledges too quickly to show it, so this broker is our own."""
    in_flight, most, done = set(), 0, asyncio.Event()

    async def broker(reader, writer):
        def acknowledge(packet_id):
            in_flight.remove(packet_id)
            writer.write(b"\x40\x02" + packet_id)

        nonlocal most
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                kind, length = (await reader.readexactly(1))[0] >> 4, b"\x80"
                while length[-1] & 0x80:
                    length += await reader.readexactly(1)
                size = sum((byte & 0x7F) << 7 * n for n, byte in enumerate(length[1:]))
                body = await reader.readexactly(size)
                if kind == 1:  # CONNACK with property 0x21, Receive Maximum, of 3
                    writer.write(bytes.fromhex("2006 0000 03 21 0003"))
                elif kind == 8:
                    granted = bytes(body.count(b"aureole/"))
                    writer.write(bytes([0x90, 3 + len(granted)]) + body[:2] + b"\0" + granted)
                elif kind == 3:
                    packet_id = body[2 + int.from_bytes(body[:2]) :][:2]
                    in_flight.add(packet_id)
                    most = max(most, len(in_flight))
                    asyncio.get_running_loop().call_later(0.02, acknowledge, packet_id)
        writer.close()
        done.set()

    queue(database, *[1] * 30)
    async with await asyncio.start_server(broker, "127.0.0.1", 0) as server:
        async with over_mqtt5(tmp_path, server.sockets[0].getsockname()[1], subscribe=False) as run:
            await until(lambda: run.station.shared.archive.outbox_size() == 0)
            assert most == 3
        await done.wait()


async def test_a_message_over_the_packet_size_is_kept_and_holds_up_no_other(tmp_path, database):
    queue(database, 1, 5000, 1)
    with Mosquitto(tmp_path, "allow_anonymous true\nmax_packet_size 3000\n") as mosquitto:
        async with over_mqtt5(tmp_path, mosquitto.port) as run:
            await until(lambda: alerts(run) and run.station.shared.archive.outbox_size() == 1)
            assert "over the broker's limit of 3000" in alerts(run)["too_large"]
            assert "the answer is too large" in (await run.ask("schemas"))["error"]
            assert alerts(run).keys() == {"too_large"}


@pytest.mark.parametrize("topic", ["pom/aod", "status"])
async def test_what_the_broker_refuses_is_reported_and_kept(tmp_path, database, monkeypatch, topic):
    monkeypatch.setattr(outbox, "_TRY_AGAIN_S", 0.1)
    acl, allowed = tmp_path / "acl", "topic readwrite #\n"
    acl.write_text(f"topic deny aureole/test/{topic}\n{allowed}")
    queue(database, 1, 1, 1)
    with Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {acl}\n") as mosquitto:
        async with over_mqtt5(tmp_path, mosquitto.port, subscribe=False) as run:
            archive = run.station.shared.archive
            (message,) = (await until(lambda: alerts(run))).values()
            assert "not authorized" in message
            if topic == "pom/aod":
                await until(lambda: archive.last_outbox_id() == 3 and archive.events("alert"))
                assert archive.outbox_size() >= 3
                acl.write_text(allowed)
                mosquitto.signal(signal.SIGHUP)
            await until(lambda: archive.outbox_size() == 0)
            assert list(alerts(run)) == ([] if topic == "pom/aod" else ["no_status"])
