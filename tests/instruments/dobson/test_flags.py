"""Flags that mark a Dobson's result as one to be used with care."""

from aureole.instruments.dobson.lamp_tests import LampTestProcessor
from aureole.instruments.dobson.ozone import OzoneProcessor
from aureole.instruments.dobson.ozone_daily import DailyOzoneProcessor
from aureole.instruments.dobson.settings import LampTolerances
from aureole.processing.processor import Setup
from aureole.processing.scratch import compute
from aureole.times import DAY_S
from aureole_drivers.reading import Reading
from support.dobson import HOUR_S, NOON_S, SITE, dial_set

SETUP = Setup("dobson", SITE)


def measured(time_s):
    return dial_set(time_s, pressure_hpa=1013.25)


def by_pair(reading, setup=SETUP):
    return {product.key: product.data for product in compute(OzoneProcessor(setup), [reading])}


def test_a_single_pair_neglects_aerosol_and_a_low_sun_is_out_of_range():
    noon, early = by_pair(measured(NOON_S)), by_pair(measured(NOON_S - 5 * HOUR_S))
    assert "aerosol_neglected" in noon["A"]["flags"]
    assert (noon["AD"]["flags"], noon["AD"]["accepted"]) == ([], True)
    assert (early["AD"]["flags"], early["AD"]["accepted"]) == (["mu_out_of_range"], False)


def test_without_a_pressure_that_of_the_sites_height_is_assumed():
    high = SITE.model_copy(update={"pressure_hpa": None, "altitude_m": 3000.0})
    sea = by_pair(measured(NOON_S))["A"]
    mountain = by_pair(dial_set(NOON_S), Setup("dobson", high))["A"]
    assert "pressure_assumed" in set(mountain["flags"]) - set(sea["flags"])
    # The air that is missing at 701 hPa would have scattered as much as 19.4 DU absorb.
    assert 19 < mountain["ozone_du"] - sea["ozone_du"] < 20


def test_a_ships_doubts_are_flagged_and_only_a_moving_deck_rejects():
    for flag in ("position_stale", "attitude_unknown", "platform_unsteady"):
        found = by_pair(dial_set(NOON_S, pressure_hpa=1013.25, **{flag: True}))["AD"]
        assert (found["flags"], found["accepted"]) == ([flag], flag != "platform_unsteady")


def test_a_day_of_one_value_says_so():
    sets = [measured(NOON_S + later_s) for later_s in (0, DAY_S, DAY_S + HOUR_S)]
    days = compute(DailyOzoneProcessor(SETUP), sets)
    assert [day.data["flags"] for day in days] == [["single_value"], []]


def test_a_lamp_test_that_cannot_be_judged_says_what_it_lacks():
    test = {"lamp": "standard", "name": "9V", "r": {"A": [22], "C": [27], "D": [30]}}
    n = {"A": 12, "C": 17, "D": 20}
    given = [{"n": n, "reference_n": n}, {"reference_n": n}, {"n": n}]
    readings = [Reading("lamp_test", NOON_S + at, test | each) for at, each in enumerate(given)]
    products = compute(LampTestProcessor(SETUP, LampTolerances()), readings)
    assert [product.data["flags"] for product in products] == [[], ["no_n"], ["no_reference"]]
