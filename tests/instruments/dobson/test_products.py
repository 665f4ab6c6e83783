from dataclasses import replace

import pytest

from aureole.instruments.dobson.calibration import declared_calibrations
from aureole.instruments.dobson.lamp_tests import LampTestProcessor
from aureole.instruments.dobson.ozone import OzoneProcessor
from aureole.instruments.dobson.ozone_daily import DailyOzoneProcessor
from aureole.instruments.dobson.settings import DobsonSettings, LampTolerances
from aureole.instruments.photometer.aod import AodProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.processing.processor import Setup
from aureole.processing.scratch import compute
from aureole.store.records import Calibration
from aureole.times import DAY_S, iso
from aureole_drivers.reading import Reading
from support.dobson import HOUR_S, NOON_S, SITE, STRAIGHT_TABLE, dial_set
from support.store import store_calibration, store_readings

SETUP = Setup("dobson", SITE)
TABLE = {"date": "2026-01-01", **STRAIGHT_TABLE}


def run(readings, processor=OzoneProcessor, **settings):
    calibrations = declared_calibrations(DobsonSettings(**settings))
    return list(compute(processor(SETUP), readings, calibrations))


def of_pair(products, pair="AD", field="ozone_du"):
    return [product.data[field] for product in products if product.data["pair"] == pair]


def test_each_reading_counts_at_its_own_mu():
    products = run([dial_set(NOON_S - 4.8 * HOUR_S, 333, "CDADA")])
    # The network's formula gives two pairs one ratio of air masses, which costs CD 0.3 DU here.
    assert [product.key for product in products] == ["A", "C", "D", "AD", "CD"]
    assert [product.data["ozone_du"] for product in products] == pytest.approx([333] * 5, abs=0.4)
    assert [product.data["accepted"] for product in products] == [False, True, True, False, True]


def test_calibrations_hold_from_their_dates_and_end_with_their_table():
    products = run(
        [dial_set(NOON_S + day * DAY_S, as_r=True) for day in range(5)],
        rn_tables=[TABLE | {"date": "2026-04-02"}, TABLE | {"date": "2026-04-05"}],
        lamp_corrections=[{"date": "2026-04-03", "A": 1, "C": 0, "D": 0}],
        intercomparisons=[{"date": "2026-04-04", "A": {"rho": 0.98, "c": 2}}],
    )
    true_n = [dial_set(NOON_S + day * DAY_S).data["n"][2] for day in range(5)]
    expected = [true_n[1], true_n[2] + 1, (true_n[3] + 1 - 2) / 0.98, true_n[4]]
    assert of_pair(products, "A", "n")[1:] == pytest.approx(expected, abs=1e-3)
    assert "no_rn_table" in products[0].data["flags"]
    assert [len(p.provenance["calibrations"]) for p in products[::5]] == [1, 2, 3, 4, 2]


@pytest.mark.parametrize(
    ("change", "flag", "null"),
    [
        ({"r": [50, 40, None]}, "no_reading", True),
        ({"r": [50, 40, 301]}, "outside_rn_table", True),
        ({"time_s": [NOON_S + 12 * HOUR_S] * 3}, "sun_down", True),
        ({"mode": "zenith_blue"}, "no_zenith_polynomial", True),
        ({"r": [50, 40, 45]}, "implausible", False),
        ({"r_sd": [0.1, 3, 0.1]}, "unsteady", False),
        ({"sun_lost": True}, "unsteady", False),
        ({"doubted": [False, False, True]}, "flagged_in_file", False),
    ],
)
def test_a_flag_says_what_is_wrong(change, flag, null):
    reading = dial_set(NOON_S, as_r=True)
    products = run([replace(reading, data=reading.data | change)], rn_tables=[TABLE])
    (ad,) = (product.data for product in products if product.key == "AD")
    assert flag in ad["flags"]
    assert (ad["accepted"], ad["ozone_du"] != ad["ozone_du"]) == (False, null)


def test_sg16_follows_the_months_and_leaves_single_pairs_alone():
    months_c = [-60, -60, -50, -40, *[-60] * 8]  # so -45 on 1 April
    products = run([dial_set(NOON_S)], coefficients="sg16", ozone_temperature_c=months_c)
    assert of_pair(products) == pytest.approx([300 * 1.432 / 1.4269], abs=0.15)
    assert of_pair(products, "A") == pytest.approx([300], abs=0.01)
    assert [p.provenance["coefficients"] for p in products[2:4]] == ["bass-paur", "sg16"]
    assert "temperature_assumed" in run([dial_set(NOON_S)], coefficients="sg16")[3].data["flags"]


ZENITH = {
    "coefficients": [300] + [0] * 9,
    "blue_factor": 1.01,
    "cloud": [[number, 0.01, 0, 0] for number in range(1, 6)],
}


def test_zenith_under_blue_sky_and_cloud():
    skies = [{"mode": "zenith_blue"}, {"mode": "zenith_cloud", "cloud_class": 4}]
    sets = [dial_set(NOON_S, pairs="AD", **sky) for sky in [*skies, {"mode": "zenith_cloud"}]]
    products = run(sets, zenith_polynomials=[{"date": "2026-01-01", "AD": ZENITH}])
    assert [product.data["ozone_du"] for product in products] == [303, 293, 300]
    assert "cloud_uncorrected" in products[2].data["flags"]
    narrow = [{"date": "2026-01-01", "AD": ZENITH | {"mu_range": [2, 3]}}]
    assert "outside_zenith_fit" in run(sets, zenith_polynomials=narrow)[0].data["flags"]


def test_a_day_takes_its_best_observations_and_spans_midnight_utc():
    sets = [
        dial_set(NOON_S - 5 * HOUR_S, 400),
        dial_set(NOON_S - 3.5 * HOUR_S, 310),
        dial_set(NOON_S, 320),
        dial_set(NOON_S + HOUR_S, mode="zenith_blue"),
        dial_set(NOON_S + DAY_S, mode="zenith_blue"),
        dial_set(NOON_S + 2 * DAY_S, 20),
    ]
    polynomials = [{"date": "2026-01-01", "AD": ZENITH}]
    sun, zenith, none = (
        p.data for p in run(sets, DailyOzoneProcessor, zenith_polynomials=polynomials)
    )
    assert (sun["date"], sun["count"], sun["first"][:10]) == ("2026-04-01", 2, "2026-03-31")
    assert (sun["ozone_du"], sun["ozone_sd_du"]) == pytest.approx((315, 7.07), abs=0.05)
    assert (zenith["mode"], zenith["ozone_du"]) == ("zenith_blue", 303)
    assert (none["ozone_du"], none["flags"]) == (None, ["no_accepted_value"])


def test_a_photometer_takes_the_last_good_ozone_from_before_its_reading(database, archive):
    sets = [(0, 350), (1, 360), (2, 20), (4, 380)]
    store_readings(database, "dobson", [dial_set(NOON_S + h * HOUR_S, du) for h, du in sets])
    for calibration in declared_calibrations(DobsonSettings(coefficients="sg16")):
        store_calibration(database, "dobson", calibration)
    hours = [-1, 0.01, 0.5, 1.5, 3, 20, 29]
    sun = {"wavelength_nm": [500], "signal": [1]}
    store_readings(database, "pom", [Reading("sun", NOON_S + h * HOUR_S, sun) for h in hours])
    processor = AodProcessor(
        Setup("pom", SITE, providers={"ozone": "dobson"}), PhotometerSettings()
    )
    readings = archive.readings("pom", "sun")
    products = processor.process(readings, archive).products

    sources = [product.provenance["ozone"] for product in products]
    assert sources == [*["global_mean"] * 2, *["dobson"] * 4, "global_mean"]
    on_sg16 = [ozone_du * 1.432 / 1.425 for ozone_du in (350, 360, 360, 380)]
    assert [p.data["ozone_du"] for p in products[2:6]] == pytest.approx(on_sg16, abs=0.2)
    assert "ozone_assumed" not in products[2].data["flags"]
    alone = [processor.process([reading], archive).products[0] for reading in readings]
    assert repr(alone) == repr(products)


@pytest.mark.parametrize(
    ("quantity", "data", "cause"),
    [
        ("rn_table", STRAIGHT_TABLE | {"D": [5, 1]}, "row 2: the R-N table is not monotonic"),
        ("rn_table", {"file": "rn.csv"}, "only the configuration"),
        ("intercomparison", {"A": 0.98}, "A: should be"),
        ("ozone_method", {"coefficients": "vigroux"}, "coefficients"),
    ],
)
def test_a_stored_calibration_that_makes_no_sense_is_named(
    database, archive, quantity, data, cause
):
    store_readings(database, "dobson", [dial_set(NOON_S)])
    store_calibration(database, "dobson", Calibration(quantity, 1.0, data, "operator"))
    outcome = OzoneProcessor(SETUP).process(archive.readings("dobson", "dial_set"), archive)
    assert of_pair(outcome.products) == pytest.approx([300], abs=0.05)
    assert cause in outcome.notices[0].message


def lamp_outcome(database, archive, *tests, **settings):
    for calibration in declared_calibrations(DobsonSettings(**settings)):
        store_calibration(database, "dobson", calibration)
    readings = [Reading("lamp_test", NOON_S + at * DAY_S, data) for at, data in enumerate(tests)]
    store_readings(database, "dobson", readings)
    processor = LampTestProcessor(SETUP, LampTolerances())
    return processor.process(archive.readings("dobson", "lamp_test"), archive)


def standard(*a_deg):
    return {"lamp": "standard", "name": "9V", "r": {"A": a_deg, "C": [27, 27], "D": [30, 30]}}


def test_the_standard_lamp_alerts_on_drift_from_the_correction_in_force(database, archive):
    outcome = lamp_outcome(
        database,
        archive,
        *(standard(22, 22), standard(2.2, 22), standard(21.2, 21.4)),
        rn_tables=[TABLE],
        standard_lamps=[{"date": "2026-01-01", "name": "9V", "A": 13, "C": 17, "D": 20}],
        lamp_corrections=[{"date": "2026-02-01", "A": 1, "C": 0, "D": 0}],
    )
    assert [p.data["flags"] for p in outcome.products] == [[], ["unsteady", "drift"], ["drift"]]
    ((notice,), (proposal,)) = outcome.notices, outcome.proposals
    assert iso(NOON_S + 2 * DAY_S) in notice.message
    assert "A +0.70" in notice.message
    assert (proposal.calibration.data, proposal.accept) == ({"A": 1.7, "C": 0, "D": 0}, False)


def test_the_mercury_lamp_says_how_to_mend_the_q_table(database, archive):
    test = {"lamp": "mercury", "low_q_deg": [80, 80], "high_q_deg": [88, 88], "table_q_deg": 83}
    outcome = lamp_outcome(database, archive, standard(22, 22), test)
    assert "no R-N table" in outcome.notices[0].message
    assert "A +0.67, C +0.99, D +0.97" in outcome.notices[1].message
    assert outcome.proposals == []
