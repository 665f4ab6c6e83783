"""A missing number is NaN before it is stored and null after. Neither may show as a word."""

import math
from types import NoneType
from typing import get_args

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from aureole.catalogue import declared_products
from aureole.console.output import print_rows
from aureole.instruments.sky_radiometer.products import INVERSION
from aureole.products import blank
from aureole.store.records import Product

pytestmark = pytest.mark.parametrize("missing", [None, math.nan])

# What these products have even when they have no result.
KNOWN = {
    "cloud": {"ghi_w_m2": 0.0},
    "profile": {"event": "sunset", "altitude_km": [20.0], "samples": 0},
    "ozone": {"pair": "AD", "mode": "direct_sun"},
    "ozone_daily": {"date": "2026-04-01"},
    "umkehr": {"date": "2026-04-01"},
    **{n: {"wavelength_nm": 500} for n in ("langley", "improved_langley", "transfer", "disk_scan")},
}


def without_results(product, missing):
    fields = product.message.model_fields.items()
    nullable = (name for name, info in fields if get_args(info.annotation) == (float, NoneType))
    return {
        **blank(product.data),
        **dict.fromkeys(nullable, missing),
        **KNOWN.get(product.name, {}),
    }


def test_in_summary_lines(missing):
    for product in declared_products():
        if product.summary:
            line = product.summary(without_results(product, missing))
            assert not {"nan", "nan%", "None"} & set(line.split()), line


def test_in_tables(missing, capsys):
    def cells(row):
        return {"ozone": "-" if row["ozone_cm3"][0] is None else "a number"}

    print_rows([{"ozone_cm3": [missing]}], cells, json=False)
    assert capsys.readouterr().out == "ozone\n-\n"


def test_in_the_titles_of_a_figure(missing, tmp_path, monkeypatch):
    texts = []
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, *_, **__: texts.extend(figure.findobj(Text))
    )
    data = without_results(INVERSION, missing)
    data |= {"wavelength_nm": [500], "scattering_angle_deg": [10], "radius_um": [1]}
    data |= {"radiance": [[1.0]], "radiance_fitted": [[1.0]]}
    for name in ("ssa", "dv_dlnr"):
        data |= {name + ending: [0.5] for ending in ("", "_uncertainty", "_systematic")}
    data |= {"lidar_ratio_sr": [50.0], "depolarisation_ratio": [missing]}
    INVERSION.figure.draw([Product("inversion", 1, 0, data, {})], tmp_path / "a.png")
    words = " ".join(text.get_text() for text in texts)
    assert "lidar ratio 50 sr, depolarisation -" in words
    assert "nan" not in words
