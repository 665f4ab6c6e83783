"""Speed and memory of the inversion: python benchmarks/inversion.py [DATA]

The yardstick, one CDISORT solution, is timed between the scans, so a busy machine slows both.
The floor of the whole command is `python -c "import numpy"`.
With DATA, the real scans of Haifa are timed too.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np

from aureole.console.one_shot import one_shot
from aureole.console.options import SiteOptions
from aureole.instruments.sky_radiometer.commands._scan_files import scans_to_invert
from aureole.instruments.sky_radiometer.inversion import inversion_product
from aureole.science.sky.inversion import invert
from aureole.science.sky.kernels import sphere_kernels, spheroid_kernels
from support.independent_scans import solver
from support.reference import SKY_SIMULATED

ROUNDS = 10
STARTS = 21


def cpu_s(function, *arguments):
    start_s = time.process_time()
    function(*arguments)
    return time.process_time() - start_s


def yardstick():
    state = solver(streams=16, layers=8, moments=16, mu=[-0.5], azimuth_deg=np.linspace(3, 170, 18))
    state.dtauc, state.ssalb = np.full(8, 0.05), np.full(8, 0.9)
    state.pmom = np.asfortranarray(np.tile(0.7 ** np.arange(17)[:, None], 8))
    state.utau, state.umu0 = np.array([0.399]), 0.5
    return state.solve


def process_cpu_s(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return used.ru_utime + used.ru_stime


def one_file(path, ins_para):
    """The command and its floor take turns, after one run that may have to fill the cache."""
    floor = sys.executable, "-c", "import numpy"
    command = Path(sys.executable).with_name("aureole"), "invert", path, "--ins-para", ins_para
    process_cpu_s(*command)
    pairs = [(process_cpu_s(*floor), process_cpu_s(*command)) for _ in range(STARTS)]
    floor_s, command_s = np.median(pairs, axis=0)
    print(
        f"aureole invert {path.name}: {command_s:.3f} s, {command_s / floor_s:.1f} times "
        f"the {floor_s:.3f} s of importing numpy"
    )


def whole_command(paths, ins_para):
    command = [sys.executable, "-m", "aureole", "invert", *paths, "--ins-para", ins_para]
    with tempfile.TemporaryDirectory() as cache:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        os.environ["XDG_CACHE_HOME"], before_s = cache, used.ru_utime + used.ru_stime
        for state in ("empty", "full"):
            subprocess.run(command, check=True, capture_output=True)
            used = resource.getrusage(resource.RUSAGE_CHILDREN)
            now_s = used.ru_utime + used.ru_stime
            print(f"aureole invert, {len(paths)} files, {state} cache: {now_s - before_s:.1f} s")
            before_s = now_s
        print(f"its greatest memory: {used.ru_maxrss / 1024:.0f} MiB")
        sphere_kernels(), spheroid_kernels()


def each_scan(name, paths, ins_para=None, aod=()):
    def read():
        return scans_to_invert(paths, one_shot(SiteOptions()), ins_para, aod)

    observations, solve = [each for each in read() if each.scan], yardstick()
    inversion_product(observations[0])
    rounds = []
    for _ in range(ROUNDS):
        times_s = [
            (cpu_s(solve), cpu_s(invert, each.scan), cpu_s(inversion_product, each))
            for each in observations
        ]
        unit_s, fit_s, product_s = np.mean(times_s, axis=0)
        rounds.append((unit_s, fit_s, product_s, product_s + cpu_s(read) / len(observations)))
    unit_s, *scan_s = np.median(rounds, axis=0)
    print(f"{name}, {len(observations)} scans; yardstick: {unit_s * 1000:.2f} ms")
    for work, each_s in zip(("fit", "with flags and fields", "from the file"), scan_s, strict=True):
        print(f"  {work}: {each_s * 1000:.1f} ms a scan, {each_s / unit_s:.1f} yardsticks")


def main(data=None):
    paths, ins_para = sorted(SKY_SIMULATED.glob("*.dat")), SKY_SIMULATED / "ins.para"
    one_file(paths[0], ins_para)
    whole_command(paths, ins_para)
    each_scan("simulated", paths, ins_para)
    if data:
        alm, aod = (sorted(Path(data).glob(f"sky-real/haifa/1709*.{k}")) for k in ("alm", "lev15"))
        each_scan("Haifa", alm, aod=aod)


if __name__ == "__main__":
    main(*sys.argv[1:])
