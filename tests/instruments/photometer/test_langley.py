import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aureole.instruments.photometer.langley import LangleyProcessor
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.processing.scratch import compute
from aureole.simulation.sky import Cloud
from aureole.store.log import LogEntry, LogKind, add_entry
from aureole_drivers.reading import Reading
from support.calibration import NOON_S, V0S, sky_with, sun_day
from support.photometer import SETUP
from support.store import store_readings

MORNING = (-6, 0)
PROCESSOR = LangleyProcessor(SETUP, PhotometerSettings())
NOTES = {"pressure_assumed", "ozone_assumed"}


def fits(readings):
    rows = [product.data for product in compute(PROCESSOR, readings)]
    return [row for row in rows if row["wavelength_nm"] != 315]


def assert_right(rows, limit=0.003):
    assert rows
    for row in rows:
        error = row["v0"] / V0S[row["wavelength_nm"]] - 1
        assert row["accepted"], row
        assert abs(error) < (0.01 if row["wavelength_nm"] == 765 else limit), row
        assert abs(error) < 2 * row["v0_uncertainty"] / row["v0"]


def reasons(rows):
    assert rows
    assert not any(row["accepted"] for row in rows)
    return set.intersection(*(set(row["flags"]) for row in rows)) - NOTES


@pytest.mark.parametrize(("aod", "water_cm"), [(0.02, 0.4), (0.2, 3.0)])
def test_a_steady_day_gives_v0_and_water(aod, water_cm):
    rows = fits(sun_day(sky_with(aod, water_cm=water_cm), step_s=60))
    assert [(row["date"], row["half"]) for row in rows[::10]] == [
        ("2026-04-01", "am"),
        ("2026-04-01", "pm"),
    ]
    assert_right(rows)
    assert [row["water_cm"] for row in rows[5::10]] == pytest.approx([water_cm] * 2, rel=0.05)
    assert rows[1]["aod"] == pytest.approx(aod, abs=0.001)


def test_cloud_dark_rows_and_a_spike_are_passed_over():
    clouds = [Cloud(NOON_S - a * 3600, NOON_S - b * 3600, 3) for a, b in [(4.9, 4.7), (3.2, 2)]]

    def gain(hours):
        return 1e-5 if 4.0 < -hours < 4.3 else 1.05 if hours == -3.5 else 1.0

    assert_right(fits(sun_day(sky_with(clouds=clouds), hours=MORNING, step_s=60, gain=gain)))


@pytest.mark.parametrize("per_h", [-0.03, -0.004, 0.004, 0.02])
def test_a_steady_drift_is_refused_although_the_line_is_straight(per_h):
    rows = fits(sun_day(sky_with(0.2, per_h), hours=MORNING))
    assert "drift" in reasons(rows)
    assert rows[1]["scatter"] < 0.004
    assert abs(rows[1]["v0"] / V0S[500] - 1) > 0.02


def test_without_the_high_sun_the_uncertainty_covers_an_unseen_drift():
    row = fits(sun_day(sky_with(0.2, 0.004), hours=(-6, -3.3)))[1]
    assert 0.015 < abs(row["v0"] / V0S[500] - 1) < 2 * row["relative_uncertainty"]


@pytest.mark.parametrize(
    ("day", "reason"),
    [
        ({"hours": (-4.4, 0)}, "short_air_mass_range"),
        ({"hours": (-1.5, 0)}, "short_air_mass_range"),
        ({"hours": MORNING, "step_s": 1400}, "few_points"),
        ({"hours": MORNING, "gain": 0.0}, "no_signal"),
        ({"gain": lambda hours: 1.0 if hours < 0 else 0.97}, "halves_disagree"),
    ],
)
def test_a_refusal_names_its_reason(day, reason):
    assert reason in reasons(fits(sun_day(**day)))


def test_an_overcast_morning_and_a_stuck_signal_are_refused():
    rng = np.random.default_rng(1)
    overcast = fits(sun_day(hours=MORNING, gain=lambda _: rng.uniform(0.1, 0.6)))
    assert "noisy" in reasons(overcast[:5])
    assert not any(row["accepted"] for row in overcast)
    stuck = [Reading("sun", r.time_s, {"wavelength_nm": [500], "signal": [2.0]}) for r in sun_day()]
    assert "no_extinction" in reasons(fits(stuck))


def test_a_dead_channel_spoils_no_other():
    readings, rng = sun_day(hours=MORNING), np.random.default_rng(2)
    for reading in readings:
        reading.data["signal"][2] = rng.normal(0, 1e-6)
    rows = fits(readings)
    assert not rows.pop(1)["accepted"]
    assert_right(rows)


def test_without_a_water_channel_the_wet_channels_say_so():
    rows = fits(sun_day(v0={nm: V0S[nm] for nm in (500.0, 870.0, 2200.0)}, hours=MORNING))
    assert ["gas_not_removed" in row["flags"] for row in rows] == [False, False, True]
    assert 0.01 < 1 - rows[2]["v0"] / V0S[2200] < 2 * rows[2]["relative_uncertainty"]


def test_any_part_of_a_day_gives_the_whole_days_products(database, archive):
    store_readings(database, "pom", sun_day(step_s=300))
    readings = archive.readings("pom", "sun")
    whole = PROCESSOR.process(readings, archive)
    assert PROCESSOR.process(readings[70:71], archive) == whole
    assert set(whole.products[0].data) <= set(LangleyProcessor.message.model_fields)
    assert 5.5 * 3600 < readings[70].time_s + PROCESSOR.wait_s(readings[70]) - NOON_S < 6.5 * 3600


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([None, -1.0, 0.0, 1e-300, 1e-3, 1.0, 1e300]), min_size=1, max_size=7)
)
def test_any_signal_gives_a_verdict(values):
    channels = [500, 870, 940, 1020]
    readings = [
        Reading(
            "sun",
            NOON_S - 19_000 + 400 * row,
            {
                "wavelength_nm": channels,
                "signal": [values[(row + at) % len(values)] for at in range(4)],
            },
        )
        for row in range(40)
    ]
    assert [row["accepted"] for row in fits(readings)] in ([False], [False] * 4)


def test_a_half_day_without_a_value_is_one_product():
    (product,) = compute(PROCESSOR, sun_day(hours=MORNING, step_s=600, gain=0.0))
    assert (product.key, product.data["v0"]) == ("500", None)
    assert "no_signal" in product.data["flags"]


def test_a_drift_too_vague_to_be_significant_is_still_refused():
    """Few readings under a low sun, whose bend says that V0 may be far off."""
    readings = sun_day(sky_with(0.2, -0.04), hours=(-5.6, -4), step_s=420, v0={500.0: 1.0})
    for at, reading in enumerate(readings):
        reading.data["signal"][0] *= 1 + 0.004 * (-1) ** at
    (row,) = fits(readings)
    assert row["v0"] > 1.1
    assert set(row["flags"]) - NOTES == {"uncertain"}


def test_three_triplets_are_not_nine_readings():
    rounds = [
        sun_day(hours=(-5.3, -2.9), step_s=4000, late_s=late_s, seed=late_s)
        for late_s in (0, 30, 60)
    ]
    assert "few_points" in reasons(fits([reading for each in rounds for reading in each]))


@pytest.mark.parametrize(("hours", "gain"), [(-2.5, 0.9), (-5.3, 1.0)])
def test_no_fit_spans_a_cleaning(database, archive, hours, gain):
    def window(at):
        return 0.9 if at < hours else 1.0

    store_readings(database, "pom", sun_day(step_s=300, v0={500.0: 1.0}, gain=window))
    with database.write() as connection:
        add_entry(
            connection, LogEntry(LogKind.CLEANING, "pom", NOON_S + hours * 3600 - 1, 0, "me", "")
        )
    outcome = PROCESSOR.process(archive.readings("pom", "sun"), archive)
    rows = [product.data for product in outcome.products]
    assert [row["accepted"] for row in rows] == [True, True]
    assert [row["v0"] for row in rows] == pytest.approx([gain, 1], abs=0.003)
    (proposal,) = outcome.proposals
    assert proposal.calibration.data["value"] == pytest.approx([1], abs=0.003)
