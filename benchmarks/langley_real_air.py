"""`aureole langley` and `transfer` on real air, against V0 that is known.

    python benchmarks/langley_real_air.py ../shared/data [PART...]

The parts are jabiru, itajuba, drift, rebuilt, mauna_loa, santiago and station.
"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from aureole.console.one_shot import one_shot
from aureole.console.options import SiteOptions
from aureole.formats.aeronet import read_aeronet
from aureole.instruments.photometer.commands._files import read_photometer_files
from aureole.instruments.photometer.langley import LangleyProcessor
from aureole.instruments.photometer.spectral_calibration import V0, spectral_calibration
from aureole.science.calibration import YEAR_S
from aureole.science.direct_sun import Atmosphere, Channel, gas_depths
from aureole.science.geometry import component_air_masses, sun_position
from aureole.store.scratch import scratch_archive
from aureole.times import iso, parse_time
from support import cimel
from support.cli import aureole

JABIRU = {
    "latitude": -12.6607,
    "longitude": 132.8931,
    "altitude": 30,
    "pressure": 1010,
    "ozone": 232,
}
MAUNA_LOA = {
    "latitude": 19.536,
    "longitude": -155.576,
    "altitude": 3397,
    "pressure": 681,
    "ozone": 240,
}
SANTIAGO = {"latitude": -33.457, "longitude": -70.662, "altitude": 560}
ITAJUBA = "langley-real-air/air_Itajuba_2015.csv"
REBUILT = {
    "Sao Paulo": "aeronet/*Sao_Paulo.lev20",
    "Cachoeira Paulista": "aeronet/*Paulista.lev15",
    "Santiago": "santiago/aeronet/*.lev15",
    "Haifa": "sky-real/haifa/1709*.lev15",
}
REBUILT_NM = (380, 440, 500, 675, 870)


def options(site):
    return [each for name, value in site.items() for each in (f"--{name}", value)]


def report(title, arguments, truth):
    """`truth` gives V0 by wavelength. Each line has the pooled V0, which is straight in time."""
    rows = aureole(*arguments, "--json").rows
    print(f"{title}\n     nm  pooled %  stated %  accepted  rms %  within 2 deviations")
    for nm in sorted(truth.keys() & {row["wavelength_nm"] for row in rows}):
        own = [row for row in rows if row["wavelength_nm"] == nm]
        middle, line = own[len(own) // 2], f"{nm:7g}"
        if v0 := middle["pooled_v0"]:
            stated = middle["pooled_v0_uncertainty"] / v0
            line += f" {100 * (v0 / truth[nm] - 1):+9.2f} {100 * stated:9.2f}"
        if good := [(r["v0"] - truth[nm], r["v0_uncertainty"]) for r in own if r["accepted"]]:
            error, stated = np.transpose(good) / truth[nm]
            rms, within = 100 * np.sqrt(np.mean(error**2)), np.sum(np.abs(error) < 2 * stated)
            line = f"{line:27} {len(good):9} {rms:6.2f} {within:9}"
        print(line)


def owner_v0(data):
    """In the middle of the days that are here."""
    first, last = (each["v0"] for each in cimel.owner_calibrations(data / "cimel/jabiru_2015"))
    return {float(nm): first[nm] ** 0.75 * last[nm] ** 0.25 for nm in first}


def jabiru(data, _):
    arguments = "langley", data / "cimel/jabiru_2015/raw", *options(JABIRU)
    report("Jabiru, against the owner", arguments, owner_v0(data))


def itajuba(data, _):
    report("Itajuba", ("langley", data / ITAJUBA), dict.fromkeys(REBUILT_NM, 1.0))


def drift(data, folder):
    """A loss in a year is put into every channel, or into the first alone."""
    heading, *lines = (data / ITAJUBA).read_text().splitlines()
    cells = [line.split(",") for line in lines]
    years = np.array([parse_time(each[0]) for each in cells]) / YEAR_S
    signal = np.array([[float(cell or "nan") for cell in each[5:]] for each in cells])
    for losses in ([0] * 4, [0.03] * 4, [0.05] * 4, [0.1] * 4, [0.05, 0, 0, 0], [0.1, 0, 0, 0]):
        dimmed = signal * np.exp(-np.outer(years - years.mean(), losses))
        rows = (
            ",".join([*each[:5], *map(str, new)]) for each, new in zip(cells, dimmed, strict=True)
        )
        (folder / "drift.csv").write_text("\n".join([heading, *rows]) + "\n")
        found = aureole("langley", folder / "drift.csv", "--summary", "--json").rows
        print(f"Itajuba, losing {losses} a year:")
        for name in ("drift_per_year", "drift_uncertainty", "v0"):
            print(f"  {name}", *(row[name] for row in found))


def rebuilt(data, folder):
    """Signals with a V0 of 1, from AERONET's AOD and our own gases."""
    for name, pattern in REBUILT.items():
        lines = ["time,latitude,longitude,pressure_hpa,ozone_du," + ",".join(map(str, REBUILT_NM))]
        for file in map(read_aeronet, sorted(data.glob(pattern))):
            sun = sun_position(file.time_s, file.latitude_deg, file.longitude_deg)
            masses, channels = component_air_masses(sun), [Channel(nm) for nm in REBUILT_NM]
            aod = file.aod[:, [file.nominal_nm.index(nm) for nm in REBUILT_NM]]
            gas = gas_depths(channels, masses, Atmosphere(1013.25, 300)).slant
            signal = np.exp(-gas - aod * masses.air[:, None]) / sun.distance_au[:, None] ** 2
            place = f"{file.latitude_deg[0]},{file.longitude_deg[0]},1013.25,300"
            for time_s, row in zip(file.time_s, signal, strict=True):
                lines.append(",".join([iso(time_s), place, *map(str, row)]))
        (folder / "sun.csv").write_text("\n".join(lines) + "\n")
        report(name, ("langley", folder / "sun.csv"), dict.fromkeys(REBUILT_NM, 1.0))


def mauna_loa(data, _):
    team = np.genfromtxt(data / "langley-mauna-loa/reference_V0.csv", delimiter=",", names=True)
    truth = {float(name[3:]): team[name][:2].mean() for name in team.dtype.names[1:]}
    mornings = sorted(data.glob("langley-mauna-loa/2016*.csv"))
    report("Mauna Loa, against the team", ("langley", *mornings, *options(MAUNA_LOA)), truth)


def santiago(data, _):
    arguments = "transfer", data / "santiago/stgo009.csv", "--reference", data / "santiago/aeronet"
    columns = "--column", "408=s1", "--column", "404=s4"
    title = "Santiago's LED photometer from AERONET, against its owners"
    report(title, (*arguments, *columns, *options(SANTIAGO)), {408: 2571, 404: 3152})


def station(data, _):
    """What a station that holds the true V0 would propose, and the alerts that it would raise."""
    for path, site, truth in (
        (data / "cimel/jabiru_2015/raw", JABIRU, owner_v0(data)),
        (data / ITAJUBA, {}, dict.fromkeys(REBUILT_NM, 1.0)),
    ):
        files = read_photometer_files([path], one_shot(SiteOptions(**site)), None)
        name, start_s = files.setup.instrument, min(each.time_s for each in files.readings)
        known = spectral_calibration(V0, start_s, truth, "owner")
        with scratch_archive(name, files.readings, [known]) as archive:
            processor = LangleyProcessor(files.setup, files.photometer)
            outcome = processor.process(archive.readings(name, "sun"), archive)
        found = [each.calibration.data for each in outcome.proposals]
        errors = np.array(
            [
                (math.log(value / truth[nm]), stated)
                for each in found
                for nm, value, stated in zip(
                    each["wavelength_nm"], each["value"], each["uncertainty"], strict=True
                )
            ]
        )
        within = np.sum(np.abs(errors[:, 0]) < 2 * errors[:, 1])
        print(
            f"{path.name}: {len(found)} proposals, {within} of {len(errors)} values within 2 sigma"
        )
        print(
            f"  {len(outcome.notices)} alerts",
            *(each.message for each in outcome.notices),
            sep="\n  ",
        )


def main(data, names):
    with tempfile.TemporaryDirectory() as folder:
        for part in (jabiru, itajuba, drift, rebuilt, mauna_loa, santiago, station):
            if part.__name__ in names or not names:
                part(data, Path(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
