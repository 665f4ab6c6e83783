"""Frames that lack a part of their position."""

from aureole.instruments.balloon.telemetry import TrackProcessor
from aureole.processing.scratch import compute
from aureole_drivers.telemetry import ukhas
from aureole_drivers.telemetry.fields import USUAL_FIELDS
from aureole_drivers.telemetry.receiver import Receiver
from aureole_drivers.telemetry.settings import TelemetrySettings
from support.photometer import SETUP
from support.station import MORNING_S


def test_a_track_skips_a_lost_fix_and_flags_a_missing_altitude():
    receiver, frames = Receiver(TelemetrySettings(port="/dev/radio")), []
    for counter, position in enumerate([(36, 140, 9000), (0, 0, 0), (36, 140, None)]):
        values = dict(zip(("latitude", "longitude", "altitude_m"), position, strict=True))
        values |= {"counter": counter, "time": MORNING_S + 60 * counter}
        frames += receiver.feed(ukhas.encode("TEST", USUAL_FIELDS, values), values["time"])
    assert [frame.data["flags"] for frame in frames[:2]] == [[], ["no_fix"]]
    track = [product.data for product in compute(TrackProcessor(SETUP, 60.0), frames)]
    assert [(each["altitude_m"], each["flags"]) for each in track] == [
        (9000, []),
        (None, ["no_altitude"]),
    ]
