"""Separate detectors, and a calibration that changes with time."""

from dataclasses import replace

import pytest

from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.polarimeter.fine_mode import FineModeProcessor
from aureole.instruments.polarimeter.polarisation import PolarisationProcessor
from aureole.instruments.polarimeter.polariser_calibration import declared_polarisers
from aureole.instruments.polarimeter.settings import PolariserSettings
from aureole.processing.processor import Setup
from aureole.processing.scratch import compute
from aureole.settings.station import Site
from aureole.times import parse_time
from aureole_drivers.reading import Reading
from support.polarised import malus

NOW_S = parse_time("2026-04-02T00:00:00Z")
SETUP = Setup("it", Site(latitude=36, longitude=140))
PROCESSOR = PolarisationProcessor(SETUP, PhotometerSettings(), 0.002)
LAYOUT = {"input": [101, 102, 103], "wavelength_nm": [670] * 3, "polariser_deg": [0, 60, 120]}
SCAN = {"scan": "s", "start_s": NOW_S - 20}
GAINS = [0.8, 1.0, 1.2]


def sky(efficiency=1.0, **more):
    signal = (malus(LAYOUT["polariser_deg"], 0.5, 90, efficiency) * GAINS).tolist()
    view = {"view_zenith_deg": 40, "relative_azimuth_deg": 180}
    return Reading("polarised", NOW_S, {**LAYOUT, "signal": signal, **view, **SCAN, **more}, "sky")


def sun(signal):
    data = {"wavelength_nm": [670], "signal": [1], "detectors": {**LAYOUT, "signal": signal}}
    return Reading("sun", SCAN["start_s"], {**data, "scan": "s"}, "sun")


def test_the_sun_balances_the_detectors_and_the_calibration_is_interpolated():
    entries = [
        PolariserSettings(date=date, efficiency={670: efficiency}, offset_deg={670: 0})
        for date, efficiency in (("2026-04-01", 0.98), ("2026-04-03", 0.9))
    ]
    readings = [sun([5 * gain for gain in GAINS]), sky(efficiency=0.94)]
    (product,) = compute(PROCESSOR, readings, declared_polarisers(entries))
    assert (product.data["i"], product.data["degree"], product.data["flags"]) == ([1], [0.5], [])
    assert len(product.provenance["calibrations"]) == 4


@pytest.mark.parametrize(
    "first", [[], [sun([4, None, 6])], [sun([4, 0.001, 6])], [sun([0, -1, 0])]]
)
def test_without_the_sun_there_is_no_balance(first):
    (product,) = compute(PROCESSOR, [*first, sky()])
    assert product.data["degree"] == [None]
    assert "no_balance" in product.data["flags"]


def test_a_readings_own_position_places_the_sun():
    (ashore,) = compute(PROCESSOR, [sun(GAINS), sky()])
    (afloat,) = compute(PROCESSOR, [sun(GAINS), sky(latitude=5, longitude=181 - 360)])
    assert (round(ashore.data["solar_zenith_deg"]), round(afloat.data["solar_zenith_deg"])) == (
        49,
        0,
    )


def test_a_scan_that_cannot_be_inverted_says_why():
    processor = FineModeProcessor(SETUP, PhotometerSettings(), 0.002, 0.1)
    end = Reading("polarised_end", NOW_S + 1, SCAN, "end")
    for readings, flag in (
        ([sky(), end], "no_aod"),
        ([sun(GAINS), end], "too_few_views"),
        ([sun(GAINS), replace(sky(), origin="other"), end], "no_aod"),
    ):
        (product,) = compute(processor, readings)
        assert (product.data["flags"][0], product.data["real_index"]) == (flag, None)


def test_a_view_taken_with_a_stale_position_says_so():
    fresh, stale = (
        next(compute(PROCESSOR, [sun(GAINS), sky(position_stale=each)])).data["flags"]
        for each in (False, True)
    )
    assert set(stale) - set(fresh) == {"position_stale"}
