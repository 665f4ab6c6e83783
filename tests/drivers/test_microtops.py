import pytest

from aureole.instruments.photometer.microtops.files import parse_microtops, read_microtops
from aureole_drivers.clock import SimulatedClock
from aureole_drivers.errors import ProtocolError, WrongDeviceError
from aureole_drivers.microtops.driver import Microtops, MicrotopsSettings, SwitchedOffError
from aureole_drivers.microtops.simulator import MicrotopsSimulator
from support.files import parsed
from support.plain_sky import PlainSky
from support.wire import Scripted, connected


class Replay(MicrotopsSimulator):
    """Answers with the parts of a real capture."""

    def __init__(self, settings, lines, clock):
        super().__init__(settings, PlainSky(), clock, (0, 0, 0))
        self.parts = {"\r": lines[1:12], "X": lines[16:21], "P": lines[21:499]}
        self.heard = b""

    def feed(self, data):
        self.heard += data
        return super().feed(data)

    def _answer(self, key):
        return self.parts.get(key, [])


def settings_for(tmp_path, **values):
    return MicrotopsSettings(**{"port": str(tmp_path / "tty"), "timeout_s": 20, **values})


async def test_a_real_capture_comes_over_the_wire_as_from_its_file(tmp_path, shared):
    path, settings = shared / "microtops" / "DPSS20160610.log", settings_for(tmp_path)
    device = Replay(settings, path.read_text().splitlines(), clock := SimulatedClock(0))
    async with connected(Microtops, settings, device, clock) as microtops:
        assert (await microtops.identify()).endswith("S/N 15627")
        text = await microtops.constants() + await microtops.memory()
    assert parsed(parse_microtops, text, "wire").readings == read_microtops(path).readings
    assert device.heard == b"\r\nXP"


async def test_the_simulator_is_deaf_at_first_and_would_be_erased_by_c_and_y(tmp_path):
    device = MicrotopsSimulator(
        settings_for(tmp_path), PlainSky(), clock := SimulatedClock(1e9), (0, 0, 0)
    )
    for keys in (b"P", b"\r\nP"):
        device.feed(keys)
        assert not device.records
        await clock.sleep(1)
    device.feed(b"P")
    assert len(device.records) == 13
    device.feed(b"CY")
    assert not device.records


@pytest.mark.parametrize(
    ("reply", "timeout_s", "error"),
    [
        (None, 0.05, SwitchedOffError),
        (b"\xfe\x80 print calibration constants", 20, ProtocolError),
        (b"MICROTOPS II S/N 2\r\nX - print calibration constants", 20, WrongDeviceError),
    ],
)
async def test_what_is_not_the_instrument(tmp_path, reply, timeout_s, error):
    settings = settings_for(tmp_path, serial_number=1, timeout_s=timeout_s)
    async with connected(
        Microtops, settings, Scripted(lambda _: reply), SimulatedClock(0)
    ) as microtops:
        with pytest.raises(error):
            await microtops.identify()
