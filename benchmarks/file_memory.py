"""Peak memory of each file command: python benchmarks/file_memory.py DATA [CASE[=MIB,...]]...

Each runs on a short and on a long file, in a process whose address space is capped at 1.5 GB.
DATA holds the real files whose rows are repeated.
As in `aod=256`, a case may be given other lengths.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import long_files as files

from aureole.mqtt.broker import free_port
from support.reference import SKY_SIMULATED

CAP_KIB = 1_500_000_000 // 1024
SITE = f"--latitude {files.LATITUDE} --longitude {files.LONGITUDE}"
V0 = f"--ins-para {SKY_SIMULATED / 'ins.para'}"
FLIGHT_CHANNELS = SKY_SIMULATED.with_name("balloon-simulated") / "channels.csv"
IS_STORED = """
import sqlite3
query = "SELECT 1 FROM bookmarks WHERE name LIKE '%F.csv' AND data != 'null'"
exit(not sqlite3.connect("file:store.db?mode=ro", uri=True).execute(query).fetchone())
"""
FOLLOW = f"""
mkdir followed; mv F followed/F.csv; aureole run &
until {shlex.quote(sys.executable)} -c {shlex.quote(IS_STORED)} || ! kill -0 $!; do sleep 2; done
kill $!; wait $!
"""
STATION = f"""
[station]
name = "bench"
latitude = {files.LATITUDE}
longitude = {files.LONGITUDE}
[store]
path = "store.db"
[mqtt]
port = {free_port()}
[web]
enabled = false
[instruments.pom]
type = "prede-folder"
folder = "followed"
formats = ["table"]
settle_s = 1
ins_para = "{SKY_SIMULATED / "ins.para"}"
[instruments.roof]
type = "logger"
file = "none.csv"
columns = {{ ghi = "ghi" }}
[instruments.balloon]
type = "telemetry"
port = "/dev/null/none"
log_date = 2000-01-01
"""


def cases(data: Path):
    """By name: the lines of the file F, its two lengths in MiB, and the command."""
    sun, ghi, scans = files.direct_sun, files.irradiance, files.prede_scans
    aeronet = partial(files.aeronet, data / "aeronet/20140101_20141218_Sao_Paulo.lev20", 7)
    haifa = data / "sky-real/haifa"
    alm = partial(files.aeronet, haifa / "170901_170930_Technion_Haifa_IL.alm", 4, 8)
    cimel = partial(files.cimel_text, data / "cimel/santiago_2014/cimel_calan.NSU")
    microtops = partial(files.microtops, data / "microtops/patras_excerpt.csv")
    umkehr = partial(files.umkehr, data / "umkehr/syowa-official-input.um1")
    haifa_aod = haifa / "170519_170519_Technion_Haifa_IL.lev15"
    return {
        "screen-plot": (partial(ghi, 60), (4, 16), f"aureole screen F {SITE} --plot plot.png"),
        "screen-pipe": (ghi, (8, 32), f"cat F | aureole screen /dev/stdin {SITE}"),
        "aod": (sun, (4, 16), f"aureole aod F {SITE} {V0}"),
        "aod-plot": (sun, (4, 16), f"aureole aod F {SITE} {V0} --screen --json --plot plot.png"),
        "aod-irradiance": (ghi, (4, 16), f"aureole aod sun.csv {SITE} {V0} --irradiance F"),
        "langley": (sun, (4, 16), f"aureole langley F {SITE}"),
        "transfer": (sun, (4, 16), f"aureole transfer F {SITE} --reference F --reference-{V0[2:]}"),
        "invert": (scans, (2, 8), f"aureole invert F {V0}"),
        "fine-coarse": (files.aod_table, (4, 16), "aureole fine-coarse F"),
        "fine-coarse-aeronet": (aeronet, (16, 64), "aureole fine-coarse F"),
        "import-sun": (sun, (16, 48), "aureole import F --instrument pom"),
        "import-irradiance": (ghi, (4, 16), "aureole import F --instrument roof"),
        "follow": (sun, (4, 31), FOLLOW),
        "compare": (
            aeronet,
            (16, 256),
            f"aureole aod sun.csv {SITE} {V0} --json > aod.json && aureole compare F aod.json",
        ),
        "invert-aeronet": (alm, (4, 32), f"aureole invert F --aod {haifa_aod}"),
        "aod-cimel": (cimel, (2, 8), f"aureole aod F {SITE} {V0}"),
        "microtops": (microtops, (2, 8), "aureole microtops F"),
        "dobson": (files.dobson, (2, 8), f"aureole dobson F {SITE} --daily"),
        "umkehr": (umkehr, (2, 8), "aureole umkehr F --day 2009-11-06"),
        "polarisation": (files.polarised, (2, 8), "aureole polarisation F"),
        "backscatter": (files.spins, (2, 8), "aureole backscatter F"),
        "occultation": (
            files.flight,
            (2, 8),
            f"aureole occultation F --channels {FLIGHT_CHANNELS}",
        ),
        "import-telemetry": (files.ukhas, (8, 16), "aureole import F --instrument balloon"),
    }


def measure(command: str, folder: str) -> str:
    program = f"{shlex.quote(sys.executable)} -m aureole"
    script = f"ulimit -v {CAP_KIB}; {command.replace('aureole ', f'{program} ')}"
    with Path(folder, "errors").open("w+") as errors:
        out = subprocess.DEVNULL
        with subprocess.Popen(script, shell=True, cwd=folder, stdout=out, stderr=errors) as process:
            _, status, used = os.wait4(process.pid, 0)
        errors.seek(0)
        failure = f", FAILED: {errors.read().splitlines()[-1:]}" if status else ""
    return f"{used.ru_maxrss / 1024:.0f} MiB in {used.ru_utime + used.ru_stime:.0f} s{failure}"


def main(data: str, *chosen: str) -> None:
    known = cases(Path(data).resolve())
    for name, _, given in (each.partition("=") for each in chosen or known):
        lines, lengths_mib, command = known[name]
        for mib in map(float, given.split(",")) if given else lengths_mib:
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, "station.toml").write_text(STATION)
                files.write(Path(folder, "sun.csv"), files.direct_sun(), 0.2)
                files.write(Path(folder, "F"), lines(), mib)
                print(f"{name}, a file of {mib:g} MiB: {measure(command, folder)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
