"""The manual's links lead somewhere, and its examples work."""

import importlib
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer

from aureole.cli.main import build_app
from aureole.configuration import build_configuration
from aureole.hub.configuration import build_hub_file
from aureole.instrument import instrument_types
from aureole.simulation.demo import TSUKUBA
from aureole.simulation.sky import SimulatedSky
from aureole.times import iso
from support.absolute_scans import aeronet_text, aod_text, sdata_text
from support.cli import aureole
from support.simulated_scans import FIRST_NOON_S, write_ins_para, write_scans

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in sorted((*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")))}

_COMMAND = re.compile(r"^(?:    )?(?:/opt/aureole/bin/)?aureole (.*)", re.MULTILINE)
_SITE = {"name": "docs", "latitude": 36.056, "longitude": 140.125}
_POM = {"type": "pom", "port": "/dev/absent"}
_PSR = {"type": "psr", "port": "/dev/absent"}


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[name].read_text(), re.M | re.S)


def commands(name):
    """Optional parts, in brackets, are left out."""
    lines = _COMMAND.findall(PAGES[name].read_text())
    return [shlex.split(re.sub(r"\[.*?\](\.\.\.)?", "", line), comments=True) for line in lines]


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_lead_somewhere_and_the_readme_has_every_page():
    reached = {"README.md"}
    for name, page in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (name, file)
            assert not anchor or anchor in anchors(target), (name, file, anchor)
            if name == "README.md":
                reached.add(target.name)
    assert reached >= set(PAGES)


def test_the_command_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs/make_commands.py"))["render"]()
    assert PAGES["commands.md"].read_text() == made, "run: python docs/make_commands.py"
    assert "## calibration accept\n" in made
    assert "- `--irradiance`: " in made


def test_every_table_made_from_others_data_has_a_notice():
    science = ROOT / "daemon/aureole/science"
    notices = (ROOT / "NOTICE").read_text().splitlines()
    tables = [path.relative_to(science).as_posix() for path in science.rglob("*.csv")]
    assert tables
    assert set(tables) <= set(notices), "name the table and its terms in NOTICE"


@pytest.mark.parametrize("files", ["simulated", "real"])
def test_the_tutorial_works_step_by_step(files, tmp_path, monkeypatch, request):
    """All but the steps that start a daemon. Real files must give the table that it shows."""
    monkeypatch.chdir(tmp_path)
    day = Path("data/day.dat")
    day.parent.mkdir()
    if files == "real":
        ship = request.getfixturevalue("shared") / "prede-real/shirase"
        day.write_bytes((ship / "021005.DAT").read_bytes())
        Path("ins.para").write_bytes((ship / "ins.para").read_bytes())
    else:
        write_scans(day, SimulatedSky(*TSUKUBA), [round(FIRST_NOON_S)], np.random.default_rng(1))
        write_ins_para(Path("ins.para"))

    printed = {}
    for words in commands("tutorial.md"):
        if {"demo", "prede", "run"} & {*words}:
            continue
        result = aureole(*(str(day) if word == "data/*" else word for word in words))
        assert result.status == 0, (words, result.err)
        printed[words[0]] = result.out
        if words[0] == "init":
            text = Path("station.toml").read_text().replace("# ins_para =", "ins_para =")
            Path("station.toml").write_text(re.sub(r"(?m)^folder = .*", 'folder = "data"', text))

    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in ("aod.png", "fit.png"))
    assert ",true," in Path("aod.csv").read_text()
    if files == "real":
        for line in blocks("tutorial.md", "text")[0].splitlines():
            assert line.removesuffix("...") in printed["aod"]


def test_python_examples_run():
    examples = [(name, code) for name in PAGES for code in blocks(name, "python")]
    assert len(examples) >= 4
    for name, code in examples:
        exec(compile(code, name, "exec"), {"__file__": str(PAGES[name])})


def test_the_public_names_exist():
    rows = re.findall(r"^\| `(aureole\S*)` \|([^|]*)", PAGES["python.md"].read_text(), re.M)
    assert len(rows) > 10
    for module, names in rows:
        assert set(re.findall(r"`(\w+)`", names)) <= set(dir(importlib.import_module(module)))


def test_every_type_of_instrument_is_listed():
    listed = re.findall(r"^\| \[`([\w-]+)`\]", PAGES["instruments.md"].read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(instrument_types())


@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "toml")])
def test_settings_are_valid(name, tmp_path):
    (tmp_path / "filter5.csv").write_text("wavelength_nm,transmittance\n755,0\n761,1\n768,0\n")
    (tmp_path / "o2.csv").write_text("wavelength_nm,optical_depth\n750,0\n761,1\n780,0\n")
    instruments = {"pom": _POM, "psr": _PSR}
    for block in blocks(name, "toml"):
        tables = tomllib.loads(block)
        if name == "hub.md":
            build_hub_file(tables, tmp_path)
            continue
        if "commands" in tables:
            continue  # a part of a profile, not of a station
        if "sequences" in tables:
            tables = {"instruments": {"pom" if name == "pom.md" else "psr": tables}}
        given = tables.get("instruments", {"pom": {}} if "silence" in tables else {})
        merged = {key: instruments.get(key, {}) | table for key, table in given.items()}
        build_configuration(tables | {"station": _SITE, "instruments": merged}, tmp_path)


@pytest.mark.parametrize("name", [name for name in PAGES if commands(name)])
def test_commands_and_their_options_exist(name):
    root = typer.main.get_command(build_app())
    for words in commands(name):
        command = root
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context(name, words)


def test_commands_work_on_a_days_file(tmp_path, monkeypatch):
    """Those of the pages below, but for any that needs a daemon, a second instrument or an id."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    starts_s = [round(FIRST_NOON_S) + 60 * n for n in range(3)]
    sky = SimulatedSky(*TSUKUBA)
    write_scans(tmp_path / "data/26040100.dat", sky, starts_s, np.random.default_rng(1))
    write_ins_para(tmp_path / "ins.para")
    Path("ghi.csv").write_text("time,ghi\n" + "".join(f"{iso(s)},900\n" for s in starts_s))
    Path("filter5.csv").write_text("wavelength_nm,transmittance\n755,0\n761,1\n768,0\n")
    Path("may.alm").write_text(aeronet_text())
    Path("may.lev15").write_text(aod_text(2))
    Path("scan.sdat").write_text(sdata_text())
    Path("site.lev15").write_text(
        "Date(dd:mm:yyyy),Time(hh:mm:ss),AOD_870nm,AOD_440nm,Optical_Air_Mass\n"
        f"01:04:2026,{iso(starts_s[0])[11:19]},0.1,0.2,1.2\n"
    )
    Path("station.toml").write_text(
        '[station]\nname = "docs"\nlatitude = 36.056\nlongitude = 140.125\n'
        '[instruments.pom]\ntype = "prede-folder"\nfolder = "data"\nins_para = "ins.para"\n'
    )
    assert aureole("import", "data/26040100.dat").status == 0
    results = aureole("aod", "data/26040100.dat", "--ins-para", "ins.para", "--json").out
    Path("results.json").write_text(results)

    passed_over = {
        "init",
        "check",
        "run",
        "improved-langley",
        "show",
        "accept",
        "reject",
        "withdraw",
    }
    pages = "README.md", "exports.md", "inversion.md", "gases.md", "reprocessing.md", "screening.md"
    chosen = [words for page in pages for words in commands(page) if not passed_over & {*words[:2]}]
    assert len(chosen) > 20
    for words in chosen:
        files = [re.sub(r"FILE\.\.\.|data/\*\.dat", "data/26040100.dat", word) for word in words]
        result = aureole(*files)
        assert result.status == 0, (words, result.err)
