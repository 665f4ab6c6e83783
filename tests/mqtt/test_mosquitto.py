from functools import partial

import aiomqtt
import pytest

from aureole.mqtt import outbox
from aureole.mqtt.connection import make_client
from aureole.mqtt.operator_client import connect
from aureole.settings.mqtt import MqttSettings
from aureole.store.records import Product
from aureole.times import DAY_S, iso
from support.mosquitto import Mosquitto
from support.station import MORNING_S, SUN_ONLY, simulated_station, subscriber, until
from support.store import add_products


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
async def test_products_wait_for_a_broker_that_is_down(tmp_path, protocol, monkeypatch):
    monkeypatch.setattr(outbox, "_REMOVE_EVERY_S", 0.1)
    with Mosquitto(tmp_path) as mosquitto:
        mqtt = {"host": "127.0.0.1", "port": mosquitto.port, "protocol": protocol}
        station = simulated_station(tmp_path, {"pom": SUN_ONLY}, mqtt=mqtt, subscribe=False)
        async with station as run:
            archive = run.station.shared.archive
            mosquitto.stop()
            await run.clock.sleep(600)
            with run.clock.hold():
                await run.station.shared.writer.flush()
                count = len(archive.readings("pom", "sun"))
                await until(lambda: len(archive.products("pom", "aod", 1.0)) == count)
                mosquitto.start()
                async with subscriber(run.broker) as run.heard:
                    await until(lambda: len(run.products("aod")) == count >= 9)
                    await until(lambda: archive.outbox_size() == 0)
        times = [message["time"] for message in run.products("aod")]
        assert times == sorted(times)

        async with subscriber(run.broker) as heard:
            await until(lambda: heard)
        assert (heard[0][0], heard[0][1]["state"]) == ("aureole/test/status", "offline")


async def test_sent_messages_leave_the_outbox_together_and_at_a_stop(
    tmp_path, archive, monkeypatch
):
    monkeypatch.setattr(outbox, "_REMOVE_EVERY_S", 3600)
    async with simulated_station(tmp_path, {}) as run:
        shared = run.station.shared
        for number in range(1, 7):
            products = [Product("aod", 1.0, MORNING_S + number, {}, {})]
            await shared.writer.apply(partial(add_products, instrument="pom", products=products))
            await until(lambda count=number: len(run.products("aod")) == count)
        await until(lambda: len(shared.delivered) == archive.outbox_size() >= 2)
        assert (await run.station.status())["backlog"]["unpublished"] == 0
    assert archive.outbox_size() == 0


async def test_a_retained_command_is_ignored(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        mqtt = {"host": "127.0.0.1", "port": mosquitto.port}
        async with connect(MqttSettings(**mqtt)) as client:
            await client.publish(
                "aureole/test/command", '{"id": "old", "method": "pause"}', 1, True
            )
        async with (
            simulated_station(tmp_path, {"pom": SUN_ONLY}, mqtt=mqtt) as run,
            run.at(MORNING_S + 200),
        ):
            assert not run.station.contexts["pom"].control.paused
            assert run.products("aod")


async def test_a_weeks_backlog_goes_in_order_and_does_not_starve_new_products(tmp_path, database):
    week = [
        Product("aod", 1.0, MORNING_S - 120.0 * age, {"old": True}, {})
        for age in range(7 * 24 * 30, 0, -1)
    ]
    with database.write() as connection:
        add_products(connection, "pom", week)
    with Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 0\n") as mosquitto:
        mqtt = {"host": "127.0.0.1", "port": mosquitto.port}
        async with (
            subscriber(MqttSettings(**mqtt), "aureole/test/pom/aod") as heard,
            simulated_station(tmp_path, {}, mqtt=mqtt, subscribe=False) as run,
        ):
            await until(lambda: heard)
            fresh = [Product("aod", 1.0, MORNING_S, {"old": False}, {})]
            await run.station.shared.writer.apply(
                partial(add_products, instrument="pom", products=fresh)
            )
            heard_before = len(heard)
            await until(lambda: len(heard) == len(week) + 1)
    messages = [message for _, message in heard]
    assert [m["time"] for m in messages if m["old"]] == [iso(product.time_s) for product in week]
    assert [m["old"] for m in messages].index(False) < heard_before + 1500 < len(week)


async def test_a_live_product_passes_a_pile_that_was_stored_before_it(tmp_path):
    times_s = [MORNING_S - 30 * DAY_S + second for second in range(300)]
    times_s.insert(250, MORNING_S)
    products = [Product("aod", 1.0, time_s, {}, {}) for time_s in times_s]
    async with simulated_station(tmp_path, {}, speed=1) as run:
        await run.station.shared.writer.apply(
            partial(add_products, instrument="pom", products=products)
        )
        await until(lambda: len(run.products("aod")) == len(products))
    times_s.insert(0, times_s.pop(250))
    assert [m["time"] for m in run.products("aod")] == [iso(time_s) for time_s in times_s]


async def test_another_client_with_our_id_or_our_name_is_noticed(tmp_path):
    def codes():
        return [alert["code"] for alert in run.station.shared.alerts.active()]

    with Mosquitto(tmp_path) as mosquitto:
        mqtt = {"host": "127.0.0.1", "port": mosquitto.port, "client_id": "twin"}
        async with simulated_station(tmp_path, {"pom": SUN_ONLY}, mqtt=mqtt) as run:
            for _ in range(3):
                with run.clock.hold():
                    async with make_client(run.broker, "twin") as twin:
                        with pytest.raises(aiomqtt.MqttError):  # until the station takes it back
                            await anext(twin.messages)
                await run.clock.sleep(60)
            async with run.at(run.clock.now()), connect(run.broker) as client:
                assert codes() == ["unstable"]
                stored = run.station.shared.archive.readings("pom", "sun")
                assert {m["reading"] for m in run.products("aod")} == {r.id for r in stored}
                await client.publish("aureole/test/status", '{"state": "online"}', qos=1)
                await until(lambda: "name_taken" in codes())
