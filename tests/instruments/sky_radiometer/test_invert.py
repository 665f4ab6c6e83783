import threading

import numpy as np
import pytest

from aureole.instruments.sky_radiometer.inversion_processor import InversionProcessor
from aureole.science.sky.optics import Mode
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import Cloud, Particles, SimulatedSky
from support.cli import aureole
from support.cluster import local_cluster
from support.inversion_scores import par_ssa, score, simulated_cases, truth_of
from support.reference import SKY_SIMULATED
from support.simulated_scans import FIRST_NOON_S, SITE, V0, write_ins_para, write_month, write_scans

HAZE = Particles((Mode(0.08, 0.15, 0.45), Mode(0.05, 2.6, 0.65)))
START_S = round(FIRST_NOON_S) - 4.7 * 3600  # The sun climbs at its fastest, through 19 degrees.


def invert_folder(folder, *options):
    paths = sorted(folder.glob("*.[dD][aA][tT]"))
    return aureole("invert", *paths, "--ins-para", folder / "ins.para", *options)


@pytest.fixture
def scans(tmp_path):
    def write(starts_s=(START_S,), sky=None, **options):
        sky = sky or SimulatedSky(*TSUKUBA, aerosol=HAZE, water_cm=0)
        write_ins_para(tmp_path / "ins.para")
        write_scans(tmp_path / "26040100.dat", sky, starts_s, np.random.default_rng(0), **options)
        return tmp_path

    return write


def test_the_simulated_scans_are_accepted_and_right():
    folder = SKY_SIMULATED
    rows, cases = invert_folder(folder, "--json").rows, simulated_cases(folder)
    found = score(rows, [*map(truth_of, cases)])
    assert found.accepted == 15
    assert found.ssa < 0.006
    assert found.real_index < 0.025
    assert found.sizes < 0.05
    for one, two in found.covered.values():
        assert one > 0.55
        assert two > 0.9
    # They allow for errors that these skies lack, and must still be small enough to be of use.
    assert np.mean([row["ssa_uncertainty"] for row in rows]) < 0.012
    assert np.mean([row["sphere_fraction"] for row in rows]) > 0.85
    assert ["dust_like" in row["flags"] for row in rows] == [c["kind"] == "dust" for c in cases]


def test_the_ship_agrees_with_skyrad_pack(shared):
    folder = shared / "prede-real/shirase"
    rows = invert_folder(folder, "--json").rows
    np.testing.assert_allclose([r["ssa"] for r in rows], par_ssa(folder / "021005.par"), atol=0.03)
    assert all(row["accepted"] and row["residual"] < 0.03 for row in rows)


def test_akiruno_agrees_with_skyrad_pack_once_the_sun_is_up(shared):
    folder = shared / "prede-real/akiruno"
    rows = invert_folder(folder, "--json").rows
    assert [row["accepted"] for row in rows] == [False, True, True]
    assert "low_sun" in rows[0]["flags"]
    theirs = par_ssa(next(folder.glob("*.par")))
    np.testing.assert_allclose([row["ssa"] for row in rows[1:]], theirs[1:], atol=0.04)


@pytest.mark.parametrize("options", [{"sides": (1, -1)}, {"plane": "V"}])
def test_the_motors_offset_and_the_suns_motion_are_allowed_for(scans, options):
    (row,) = invert_folder(scans(**options), "--json", *SITE).rows
    assert row["accepted"]
    assert row["residual"] < 0.023
    assert min(row["scattering_angle_deg"]) > 2.5
    np.testing.assert_allclose(row["ssa"], HAZE.optics([*V0]).ssa, atol=0.012)


def test_a_spectral_albedo_and_a_choice_of_channels_are_used(scans):
    folder = scans(sky=SimulatedSky(*TSUKUBA, aerosol=HAZE, water_cm=0, albedo=0.8))
    options = "--json", "--channels", "400,500,870", *SITE
    (snow,) = invert_folder(folder, *options, "--albedo", "400=0.8,900=0.8").rows
    (soil,) = invert_folder(folder, *options).rows
    assert snow["wavelength_nm"] == [400, 500, 870]
    truth = HAZE.optics([400, 500, 870]).ssa
    assert abs(snow["ssa"] - truth).max() < 0.015 < abs(soil["ssa"] - truth).max()


def test_a_cloud_on_the_sun_is_not_accepted(scans):
    sky = SimulatedSky(*TSUKUBA, aerosol=HAZE, clouds=[Cloud(START_S + 560, START_S + 900, 0.3)])
    clear, cloudy = invert_folder(scans([START_S, START_S + 600], sky), "--json").rows
    assert (clear["accepted"], cloudy["accepted"]) == (True, False)


def test_a_scan_that_cannot_be_fitted_says_why(scans):
    folder = scans(angles_deg=(3, 5))
    (row,) = invert_folder(folder, "--json").rows
    assert (row["accepted"], row["ssa"], row["residual"]) == (False, [], None)
    assert "too_few_points" in row["flags"]
    envelope = {"schema": 1, "id": "", "station": "", "instrument": "", "product": "", "level": 1}
    InversionProcessor.message.model_validate(
        {**row, **envelope, "version": 1, "provenance": {"software": ""}}
    )
    assert "too_few_points" in invert_folder(folder).out
    assert "nothing to draw" in invert_folder(folder, "--plot", folder / "a.png").err


def test_a_cluster_changes_nothing_though_a_worker_is_killed(scans):
    folder = scans([START_S, START_S + 600, START_S + 1200])
    alone = invert_folder(folder, "--json").rows
    with local_cluster(folder) as (address, workers):
        (killing := threading.Timer(2, workers[0].kill)).start()
        spread = invert_folder(folder, "--json", "--scheduler", address).rows
        killing.join()
    assert len(alone) == 3
    assert spread == alone


def test_jobs_change_nothing_and_a_plot_is_drawn(scans):
    folder = scans([START_S, START_S + 600, START_S + 1200])
    shared_out = invert_folder(folder, "--jobs", 2, "--plot", folder / "fit.png")
    assert (shared_out.status, shared_out.out) == (0, invert_folder(folder).out)
    assert shared_out.out.count("yes") == 3
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "option", [("--albedo", "1.2"), ("--albedo", "nan"), ("--albedo", "5=,"), ("--channels", "500")]
)
def test_a_bad_option_is_named(scans, option):
    result = invert_folder(scans(), *option)
    assert result.status == 2
    assert option[0] in result.err


def test_a_missing_calibration_is_named(scans):
    folder = scans()
    assert "solid view angles" in aureole("invert", folder / "26040100.dat").err
    write_ins_para(folder / "ins.para", v0={})
    assert "improved-langley" in invert_folder(folder).err


def test_the_improved_langley_finds_v0_on_days_that_mislead_the_plain_one(tmp_path):
    paths = write_month(tmp_path, seed=1, days=12, every_s=1800, hours=6)
    ins_para = write_ins_para(tmp_path / "ins.para", v0={})
    options = "--ins-para", ins_para, "--summary", "--json", *SITE
    found = {
        r["wavelength_nm"]: r["v0"] for r in aureole("improved-langley", *paths, *options).rows
    }
    assert found == pytest.approx(V0, rel=0.01)

    dense = write_month(tmp_path, seed=1, days=2, every_s=600)
    plain = aureole("langley", *dense, "--json", *SITE).rows
    assert all(row["v0"] < 0.95 * V0[500] for row in plain if row["wavelength_nm"] == 500)


def test_a_plot_of_one_side_says_nothing_of_the_other(scans):
    folder = scans()
    invert_folder(folder, "--plot", folder / "fit.svg", *SITE)
    drawing = (folder / "fit.svg").read_text()
    assert "Residual" in drawing
    assert "sides differ" not in drawing
