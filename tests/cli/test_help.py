import subprocess
import sys

import pytest
import typer

from aureole.cli.main import build_app
from aureole.science.sky.kernels import sphere_kernels, spheroid_kernels
from support.reference import SKY_SIMULATED


def commands_of(app):
    return typer.main.get_command(app).commands


@pytest.mark.parametrize("name", ["invert", "improved-langley", "import", "imports", "fine-mode"])
def test_a_command_is_built_without_the_others(name):
    assert name in commands_of(build_app(name))
    assert "aod" not in commands_of(build_app(name))


def test_a_misspelt_command_is_looked_for_among_all():
    assert commands_of(build_app("invret")).keys() == commands_of(build_app()).keys()


def test_help_starts_with_the_station_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "aureole", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.index("Run a station") < done.stdout.index("Work on")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic_core", "sqlalchemy", "asyncio"}


def test_the_daemon_and_its_instruments_load_no_library_that_only_retrievals_need():
    program = (
        "import sys, aureole.daemon, aureole.instrument as i;"
        "[i.instrument_class(name) for name in i.instrument_types()]; print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "aureole.instruments.dobson.instrument" in loaded
    assert not loaded & {"scipy", "matplotlib", "netCDF4"}


def test_inverting_a_prede_file_loads_neither_the_daemon_nor_the_reader_of_tables():
    files = SKY_SIMULATED / "24040100.dat", "--ins-para", SKY_SIMULATED / "ins.para"
    sphere_kernels(), spheroid_kernels()  # building them takes more libraries
    command = [sys.executable, "-X", "importtime", "-m", "aureole", "invert", *files]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "aureole.science.sky.inversion" in loaded
    unneeded = {"configuration", "formats.table", "processing.steps"}
    assert not loaded & {"scipy", *(f"aureole.{each}" for each in unneeded)}
