import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole.errors import InputError
from aureole.instruments.sky_radiometer.aeronet_scans import parse_aeronet_sky
from aureole.instruments.sky_radiometer.sdata import parse_sdata
from aureole.science.sky.absolute import AodSeries
from support.absolute_scans import (
    ALMUCANTAR_DEG,
    SITE,
    START_S,
    aeronet_text,
    aod_text,
    dust,
    radiance,
    sdata_text,
)
from support.cli import aureole
from support.files import parsed
from support.real_scans import haifa_and_barcelona, pretoria, ssa_errors


@pytest.fixture
def invert(tmp_path):
    def run(scans, aod=None, *options):
        (tmp_path / "scans").write_text(scans)
        if aod:
            (tmp_path / "aod").write_text(aod)
            options = *options, "--aod", tmp_path / "aod"
        return aureole("invert", tmp_path / "scans", *options, "--json")

    return run


def assert_is_the_dust(row):
    assert row["accepted"], row["flags"]
    assert (row["time"], row["wavelength_nm"]) == ("2020-01-04T08:00:00Z", [440, 675, 870, 1020])
    np.testing.assert_allclose(row["ssa"], dust().ssa[::-1], atol=0.01)
    np.testing.assert_allclose(row["lidar_ratio_sr"], dust().lidar_ratio_sr[::-1], rtol=0.12)
    depolarisation = dust().depolarisation_ratio[::-1]
    np.testing.assert_allclose(row["depolarisation_ratio"], depolarisation, atol=0.03)
    assert row["sphere_fraction"] < 0.05
    assert row["coarse_volume"] == pytest.approx(0.345, rel=0.08)


@pytest.mark.parametrize(("version", "site"), [(2, ""), (3, ""), ("table", SITE)])
def test_an_almucantar_takes_its_aod_and_site_from_either_file(invert, version, site):
    (row,) = invert(aeronet_text(site=site), aod_text(version)).rows
    assert_is_the_dust(row)
    assert (row["plane"], row["sides_difference"], row["pairs_dropped"]) == ("almucantar", 0, 0)
    assert ("ozone_assumed" in row["flags"]) == (version != 3)


def test_a_principal_plane_goes_on_past_the_zenith(invert):
    for result in (
        invert(aeronet_text(in_plane=True), aod_text(2)),
        invert(sdata_text(in_plane=True)),
    ):
        (row,) = result.rows
        assert_is_the_dust(row)
        assert (row["plane"], row["sides_difference"]) == ("principal_plane", None)
        assert max(row["scattering_angle_deg"]) == pytest.approx(130, abs=0.1)


def test_sdata_has_its_own_aod_and_site(invert):
    assert_is_the_dust(*invert(sdata_text()).rows)


def test_a_scan_without_aod_is_reported_and_the_rest_go_on(invert):
    result = invert(aeronet_text([START_S, START_S + 3600]), aod_text(2))
    near, far = result.rows
    assert (result.status, near["accepted"], far["accepted"]) == (0, True, False)
    assert "no_aod" in far["flags"]
    assert (far["ssa"], far["lidar_ratio_sr"], far["sphere_fraction"]) == ([], [], None)
    assert "1 of 2 scans have no AOD" in result.err


def test_cloud_to_one_side_is_refused(invert):
    (row,) = invert(aeronet_text(gain=np.where(ALMUCANTAR_DEG < -25, 1.4, 1)), aod_text(2)).rows
    assert not row["accepted"]
    assert {"asymmetric", "pairs_dropped"} <= {*row["flags"]}


@pytest.mark.parametrize(
    ("scans", "aod", "cause"),
    [
        (aeronet_text, None, "a table as --aod"),
        (lambda: aeronet_text(site=""), lambda: aod_text("table"), "the site is not known"),
        (aeronet_text, lambda: aod_text(2, SITE.replace("28.2", "29.2")), "from one site"),
        (aeronet_text, aeronet_text, "no column such as AOD_500nm"),
        (aeronet_text, lambda: "time,ghi\n2020-01-04T08:00Z,1\n", "two columns headed by nm"),
        (lambda: aod_text(3), None, "A file of AOD goes after --aod"),
        (lambda: "Dear colleague\n", None, "nor GRASP's SDATA"),
        (lambda: sdata_text()[:900], None, "scans:4: the numbers end within"),
        (lambda: sdata_text().replace(" 41", " 46"), None, "no sky radiance"),
        (lambda: sdata_text().replace("\n1 2020", "\n4 2020"), None, "it has 4 pixels"),
    ],
)
def test_what_is_wrong_with_a_file_is_named(invert, scans, aod, cause):
    result = invert(scans(), aod and aod())
    assert result.status == 2
    assert cause in result.err


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text + text,
        lambda text: "\n".join([*text.split("\n")[:2], *reversed(text.split("\n")[2:])]),
    ],
    ids=["download", "spreadsheet", "joined twice", "sorted"],
)
def test_aeronets_radiance_is_read_however_it_was_saved(saved):
    first, second = parsed(
        parse_aeronet_sky, saved(aeronet_text([START_S, START_S + 280])), "a"
    ).scans
    assert (first.time_s.min(), second.time_s.min()) == (START_S, START_S + 280)
    assert first.sun_zenith_deg.tolist() == [59.25, 59.5, 59.75, 60]
    expected = radiance()[::-1, np.flatnonzero(ALMUCANTAR_DEG == 30)]
    np.testing.assert_allclose(first.radiance[:, first.azimuth_deg == 30], expected, rtol=0.005)


def test_a_bad_row_is_named_and_a_missing_value_is_not_a_radiance():
    text = aeronet_text(gain=np.where(ALMUCANTAR_DEG == 30, -1, 1)).replace("0.870000", "870")
    file = parsed(parse_aeronet_sky, text, "a")
    assert [*map(str, file.problems)] == ["a:4: 870 is not a wavelength of 0.3 to 2.5 um"]
    (scan,) = file.scans
    assert scan.azimuth_deg[np.isnan(scan.radiance).all(axis=0)].tolist() == [30]


def test_a_heading_that_is_no_angle_is_named():
    file = parsed(parse_aeronet_sky, aeronet_text().replace("-180.000000", "behind"), "a")
    assert [*map(str, file.problems)] == [
        "a:2: columns whose heading is no angle are not read: 'behind'"
    ]


def test_aod_is_taken_at_each_channels_time_and_between_wavelengths():
    (scan,) = parsed(parse_aeronet_sky, aeronet_text(), "a").scans
    nm = np.array([400.0, 500, 870])
    parts = [
        AodSeries(np.array([START_S + s]), nm, amount * 500 / nm[None], np.full((1, 3), np.nan))
        for s, amount in ((700, 0.4), (0, 0.2))
    ]
    expected = [0.26 * 500 / 440, 0.24 * 500 / 675, 0.22 * 500 / 870, np.nan]
    np.testing.assert_allclose(AodSeries.joined(parts).aod_during(scan), expected)


@pytest.mark.parametrize(
    ("parse", "text"), [(parse_aeronet_sky, aeronet_text), (parse_sdata, sdata_text)]
)
@given(at=st.integers(0, 700), lost=st.integers(0, 30), junk=st.text("0-.,e: \nx", max_size=8))
def test_any_damage_gives_scans_or_a_clear_error(parse, text, at, lost, junk):
    try:
        scans = parsed(parse, text()[:at] + junk + text()[at + lost :], "damaged").scans
    except InputError as error:
        outcome_is_clear = "damaged" in str(error)
    else:
        outcome_is_clear = all(s.radiance.shape == (s.aod.size, s.azimuth_deg.size) for s in scans)
    assert outcome_is_clear


def test_haifa_and_barcelona_agree_with_aeronet(shared):
    errors, stated = ssa_errors(haifa_and_barcelona(shared))
    assert len(errors) >= 11
    assert np.sqrt(np.mean(errors**2)) < 0.03
    assert np.mean(np.abs(errors) < 2 * stated) >= 0.85


def test_pretoria_agrees_with_aeronet_and_its_bad_scan_is_refused(shared):
    pairs = list(pretoria(shared))
    assert [row["time"][11:16] for row, _ in pairs if not row["accepted"]] == ["12:07"]
    assert np.sqrt(np.mean(ssa_errors(pairs)[0] ** 2)) < 0.02


def test_a_real_month_of_unscreened_scans_is_read(shared):
    path = shared / "sky-real/haifa/161001_161031_Technion_Haifa_IL.alm"
    file = parsed(parse_aeronet_sky, path.read_text(), path.name)
    assert (sum(scan.aod.size for scan in file.scans), file.problems) == (1818, [])
    assert {scan.aod.size for scan in file.scans} == {6}
