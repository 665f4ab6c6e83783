"""Another unit is plugged into an instrument's port, and nobody tells the station."""

from aureole_drivers.simulator import Fault
from support.station import MORNING_S, SUN_ONLY, simulated_station


async def test_a_spare_does_not_get_the_old_units_v0(tmp_path):
    async with simulated_station(tmp_path, {"pom": SUN_ONLY}, start_s=MORNING_S) as run:
        async with run.at(MORNING_S + 100):
            device = run.device("pom")
            device._settings = device._settings.model_copy(update={"serial_number": "SPARE"})
            await run.bench.ports["pom"].set_fault(Fault.UNPLUG)
        async with run.at(MORNING_S + 160):
            await run.bench.ports["pom"].set_fault(None)
        async with run.at(MORNING_S + 400):
            own, *_, spare = run.products("aod")
            assert "unknown_unit" in [alert["code"] for alert in run.alerts()]
    assert any(own["aod"])
    assert not any(spare["aod"])
    assert "unknown_unit" in spare["flags"]
