"""`aureole screen` takes a table in pieces, and must still judge as the daemon does."""

from dataclasses import replace

import numpy as np
import pytest

from aureole.console.output import print_long_table, print_table
from aureole.formats.spool import SampleSpool
from aureole.instruments.sensors import cloud
from aureole.jsontext import dumps
from aureole.processing.scratch import compute
from aureole.store.log import LogEntry, LogKind
from aureole_drivers.reading import Reading
from support.photometer import SETUP
from support.station import MORNING_S

# It is day at the site as the UTC date changes, so that windows lie across two pieces.
MIDNIGHT_S = MORNING_S // 86_400 * 86_400
MOVE = LogEntry(LogKind.MOVE, None, MIDNIGHT_S + 930, 0, "a", "", {"left": {"latitude": 10.0}})


@pytest.mark.parametrize("log", [(), (MOVE,)])
def test_pieces_of_a_disordered_table_give_the_daemons_products(monkeypatch, log):
    monkeypatch.setattr(cloud, "_SAMPLES_AT_ONCE", 1)
    random, setup = np.random.default_rng(1), replace(SETUP, log=log)
    time_s = MIDNIGHT_S + np.arange(-7200.0, 7200.0, 20)
    ghi_w_m2 = np.where(abs(time_s - MIDNIGHT_S + 900) < 2400, 300, random.normal(700, 9, 720))
    rows = np.column_stack([time_s, ghi_w_m2])
    rows = random.permutation(np.concatenate([rows, rows[::5], rows[::7] + np.array([0, 30])]))
    spool = SampleSpool()
    for block in np.array_split(rows, 7):
        spool.add(*block.T)
    readings = [Reading("irradiance", t, {"ghi_w_m2": g}, f"{t} {g}") for t, g in rows.tolist()]

    def told(products):
        return [dumps([each.time_s, each.data, each.provenance]) for each in products]

    expected = {each.time_s: each for each in compute(cloud.CloudProcessor(setup), readings)}
    assert len(list(spool.periods(1))) == 2
    assert sum(each.data["nci"] > 0 for each in expected.values()) > 200
    assert told(cloud.screen_spool(setup, spool)) == told(expected.values())
    assert list(spool.every(11)) == rows[::11].tolist()


def test_a_long_table_is_aligned_as_a_short_one_is(capsys):
    rows = [(str(n**2), "dim" * (n % 2)) for n in range(1200)]
    print_table([{"n": n, "flags": flags} for n, flags in rows])
    expected = capsys.readouterr().out
    print_long_table(("n", "flags"), rows)
    assert capsys.readouterr().out == expected
