import asyncio
import gc
import re
import time
from pathlib import Path

import pytest
from playwright.async_api import expect

from aureole.hub import incoming
from aureole.hub.asking import StationLine
from aureole.hub.configuration import load_hub_file
from aureole.hub.forwarding import MOST_PER_HOUR
from aureole.hub.news import StationNews
from aureole.jsontext import dumps
from aureole.mqtt.operator_client import connect
from aureole.settings.mqtt import MqttSettings
from aureole.times import DAY_S, iso
from support.browser import PHONE, visit
from support.hub import SITE, aod_message, hub_rig, status_message, topic_of
from support.mosquitto import Mosquitto
from support.station import subscriber, until
from support.webhook import webhook

pytestmark = pytest.mark.usefixtures("quick")

CONFIG = Path(__file__).parents[2] / "config"


async def publish(broker, *messages, **account):
    async with connect(MqttSettings(host="127.0.0.1", port=broker.port, **account)) as client:
        for message in messages:
            topic, content = message if isinstance(message, tuple) else (topic_of(message), message)
            await client.publish(topic, dumps(content), qos=1)


async def test_a_silent_station_is_announced_once(tmp_path, broker, database_table, monkeypatch):
    monkeypatch.setattr("aureole.notify.notifier._GATHER_S", 0)
    async with webhook() as hook:
        tables = {"hub": {"silent_s": 0.3}, "notify": {"urls": [hook.url]}}
        async with hub_rig(tmp_path, broker, database_table, **tables) as hub:
            await publish(broker, status_message("island"))
            await until(lambda: hook.notices)
            assert "ALERT island: nothing heard since" in str(hook.notices[0])
            assert (await hub.get("api/stations"))[0]["health"] == "silent"
        tables["hub"]["silent_s"] = 300
        async with hub_rig(tmp_path, broker, database_table, **tables) as hub:
            await publish(broker, aod_message("island"))
            await until(lambda: "cleared island" in str(hook.notices))
            assert hub.sql("SELECT state FROM alerts ORDER BY time") == [("raised",), ("cleared",)]


def alert_message(station, time_s, message, state="raised"):
    head = {"schema": 1, "id": "x", "station": station, "time": iso(time_s)}
    return head | {"source": "pom", "code": "fault", "state": state, "message": message}


def told(hook):
    """The lines of all notices, without their times."""
    lines = [line for notice in hook.notices for line in notice["message"].splitlines()]
    return [line.partition(" ")[2] for line in lines]


async def test_each_alert_of_a_station_is_passed_on_once(start_hub):
    now_s = round(time.time())
    raised = alert_message("a", 0, "no\nreply")  # A wrong clock does not hide a live alert.
    missed = [alert_message("a", now_s - 2 * DAY_S, "old"), alert_message("a", now_s, "missed")]
    flood = [alert_message("b", at, f"flood {at}") for at in range(120)]
    async with webhook() as hook:
        async with start_hub(notify={"urls": [hook.url]}) as hub:
            await hub.give(raised, raised)
            await hub.give(*flood)
            events = [incoming.read_alert("a", each) for each in (raised, *missed)]
            await StationLine("a", 1, hub.parts).store(StationNews(events=events))
        async with start_hub(notify={"urls": [hook.url]}) as hub:
            await hub.give(raised, alert_message("a", 9, "no reply", "cleared"))
        async with start_hub(notify={"urls": [hook.url]}, hub={"forward_alerts": False}) as hub:
            await hub.give(alert_message("a", 10, "not wanted"))
    first, *flooded, fetched, cleared = told(hook)
    assert (first, fetched) == ("ALERT a/pom: no reply", "ALERT a/pom: missed")
    assert cleared == "cleared a/pom: no reply"
    assert len(flooded) == MOST_PER_HOUR
    assert "see its page" in flooded[-1]


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # pg8000's, if a server dies in greeting
async def test_two_hubs_share_a_database_and_outlive_it(tmp_path, broker, postgresql):
    table, messages = {"url": postgresql.new_database()}, [aod_message("a", m) for m in range(40)]
    async with (
        hub_rig(tmp_path, broker, table, hub={"group": "g"}) as one,
        hub_rig(tmp_path, broker, table, "two.toml", hub={"group": "g"}) as two,
    ):
        await publish(broker, *messages[:20], *messages[:20][::-1])
        await until(lambda: one.sql("SELECT count(*) FROM current_products") == [(20,)])
        await asyncio.to_thread(postgresql.kill)
        try:
            await publish(broker, *messages[20:])
            await until(lambda: one.parts.intake.failure and two.parts.intake.failure)
            assert "aureole_hub_storing 0" in await one.get("metrics")
            await one.get("api/stations", 503)
        finally:
            await asyncio.to_thread(postgresql.start)
        await until(lambda: one.sql("SELECT products FROM stations") == [(40,)])
        assert await two.rows("a") == messages
        assert one.parts.intake.received == two.parts.intake.received == 30
    gc.collect()


async def test_the_shipped_role_may_listen_and_ask_but_not_command(tmp_path):
    settings = f"allow_anonymous true\nacl_file {CONFIG / 'mosquitto/aureole.acl'}\n"
    with Mosquitto(tmp_path, settings) as broker:
        mqtt = {"host": "127.0.0.1", "port": broker.port, "username": "hub"}
        async with (
            hub_rig(tmp_path, broker, {}, mqtt=mqtt) as hub,
            subscriber(MqttSettings(**mqtt | {"username": "viewer"})) as heard,
        ):
            orders = ("aureole/tsukuba/command", {"method": "park"})
            await publish(broker, orders, aod_message("tsukuba", 1), username="hub")
            await publish(broker, aod_message("other"), aod_message("tsukuba"), username="tsukuba")
            await until(lambda: any(topic.endswith("/request") for topic, _ in heard))
            assert {topic for topic, _ in heard} == {
                f"aureole/tsukuba/{t}" for t in ("pom/aod", "request")
            }
            await until(lambda: hub.sql("SELECT station FROM current_products"))
            assert await hub.rows("tsukuba") == [aod_message("tsukuba")]


def test_the_example_configuration_loads():
    assert load_hub_file(CONFIG / "hub/hub.toml").mqtt.username == "hub"


async def test_the_page_lists_the_worst_first_and_opens_a_station(tmp_path, broker):
    markup = "<b>disk</b> is full"
    alerts = [{"source": "store", "code": "disk_low", "message": markup}]
    async with hub_rig(tmp_path, broker, {}) as hub:
        await hub.give(
            *(status_message("a", position=SITE), aod_message("a", 0, 0.25), aod_message("a", 9)),
            status_message("b", position=SITE | {"longitude": -170.0}, alerts=alerts),
            *(status_message("c"), ("aureole/c/bridge", b"0")),
        )
        await until(lambda: hub.sql("SELECT count(*) FROM stations") == [(3,)])
        async with visit(hub.url, viewport=PHONE) as seen:
            page = seen.page
            rows = [r"c\s*Cut off", f"b\\s*Alerts.*{markup}", r"a\s*Well.*0\.200"]
            await expect(page.locator("tbody tr")).to_have_text([re.compile(row) for row in rows])
            await expect(page.locator("#map a")).to_have_count(2)
            assert await page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
            await page.locator("#map circle").click()
            await expect(page.locator("#station")).to_have_text("a")
            await expect(seen.panel("pom").get_by_role("img").first).to_be_visible()
