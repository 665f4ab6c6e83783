"""Figures of Umkehr profiles: one with its curve and kernels, a series, and one against a sonde."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from aureole.console.output import number
from aureole.errors import InputError
from aureole.figure import column, drawing, label_time_axis, times_of
from aureole.instruments.dobson.products import SondeLayers, UmkehrData
from aureole.science.arrays import Array
from aureole.store.records import Product

_OURS, _SONDE = "#0b4f9e", "#d7301f"
_LAYER_NAMES = ["0+1", *map(str, range(2, 10)), "10+"]
_SERIES = (4, 5, 6, 7, 8)


def plot_umkehr(products: Sequence[Product[UmkehrData]], path: Path) -> None:
    """The last accepted profile in full, and with several also their course in time."""
    found = [p for p in products if np.isfinite(_values(p.data["layers_du"])).all()]
    if not found:
        raise InputError("no curve gave a profile, so there is nothing to draw")
    data = max(found, key=lambda p: (p.data["accepted"], p.time_s)).data
    first = ["curve", "profile", "kernels"] if data["averaging_kernels"] else ["profile"]
    rows = [first, ["series"] * len(first)] if len(found) > 1 else [first]
    with drawing(path, _title(data), (12, 1 + 3.8 * len(rows))) as figure:
        axes = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
        _profile(axes["profile"], data, "layers_uncertainty_du")
        axes["profile"].legend()
        if data["averaging_kernels"]:
            _curve(axes["curve"], data)
            _kernels(axes["kernels"], data)
        if len(found) > 1:
            _series(axes["series"], found)


def plot_with_sonde(data: UmkehrData, sonde: SondeLayers, path: Path) -> None:
    measured, smoothed = _values(sonde["sonde_du"]), _values(sonde["sonde_smoothed_du"])
    ours, noise = _values(data["layers_du"]), _values(data["smoothed_uncertainty_du"])
    with drawing(path, f"{_title(data)}, with a sounding", (10, 5.5)) as figure:
        left, right = figure.subplots(1, 2, sharey=True)
        _profile(left, data, "smoothed_uncertainty_du")
        left.plot(measured, data["layer"], "s:", c=_SONDE, mfc="none", label="Sounding")
        left.plot(
            smoothed, data["layer"], "s-", c=_SONDE, label="Sounding, smoothed by the kernels"
        )
        left.legend()
        right.axvline(0, c="grey", lw=0.8)
        difference, error = 100 * (ours / smoothed - 1), 100 * noise / np.abs(smoothed)
        right.errorbar(difference, data["layer"], xerr=error, fmt="o-", c=_OURS)
        right.set_xlabel("Umkehr less the smoothed sounding (%)")


def _title(data: UmkehrData) -> str:
    half = {"am": ", morning", "pm": ", afternoon", None: ""}[data["half"]]
    return f"Umkehr of {data['date']}{half}" + ("" if data["accepted"] else " (not accepted)")


def _values(values: Sequence[object]) -> Array:
    return np.array(values, dtype=float)


def _profile(axes: Axes, data: UmkehrData, errors: str) -> None:
    error = _values(data.get(errors) or [0] * len(data["layer"]))  # type: ignore[arg-type]
    if data["prior_du"]:
        axes.plot(_values(data["prior_du"]), data["layer"], "--", c="grey", label="Prior")
    ozone_du = _values(data["layers_du"])
    axes.errorbar(ozone_du, data["layer"], xerr=error, fmt="o-", c=_OURS, label="Umkehr")
    bases = zip(_LAYER_NAMES, data["base_hpa"], strict=True)
    axes.set_yticks(data["layer"], [f"{name} ({float(f'{hpa:.3g}'):g})" for name, hpa in bases])
    axes.set(xlabel="Ozone in the layer (DU)", ylabel="Layer (its base in hPa)")
    axes.axvline(0, c="grey", lw=0.8)


def _curve(axes: Axes, data: UmkehrData) -> None:
    zenith_deg, n = _values(data["zenith_deg"]), _values(data["n"])
    fitted = n - _values(data["residual_n"])
    axes.plot(zenith_deg, n, "o", c=_OURS, ms=4, label="Observed")
    known = np.isfinite(fitted)
    label = f"Fitted, to {number(data['rms_residual_n'], 2)} RMS"
    axes.plot(zenith_deg[known], fitted[known], c="black", lw=1, label=label)
    axes.set(xlabel="Solar zenith angle (degrees)", ylabel="N of the C pair")
    axes.legend()


def _kernels(axes: Axes, data: UmkehrData) -> None:
    prior = _values(data["prior_du"])
    relative = _values(data["averaging_kernels"]) * prior / prior[:, None]
    for layer, name, row in zip(data["layer"], _LAYER_NAMES, relative, strict=True):
        axes.plot(row, data["layer"], c=_colour(layer), lw=1.2, label=name)
    axes.set_yticks(data["layer"], _LAYER_NAMES)
    freedom = number(data["degrees_of_freedom"], 1)
    axes.set_xlabel(f"Relative kernels: {freedom} degrees of freedom")
    axes.set_ylabel("True layer")
    axes.legend(fontsize=8, reverse=True, loc="center left", bbox_to_anchor=(1, 0.5))


def _series(axes: Axes, products: Sequence[Product[UmkehrData]]) -> None:
    times, good = times_of(products), column(products, lambda data: data["accepted"]) == 1
    layers_du = _values([product.data["layers_du"] for product in products])
    for layer in _SERIES:
        ozone_du, colour = layers_du[:, layer - 1], _colour(layer)
        axes.plot(times[good], ozone_du[good], "o", ms=3.5, c=colour, label=f"Layer {layer}")
        axes.plot(times[~good], ozone_du[~good], "x", ms=4, c=colour, alpha=0.5)
    axes.set(ylabel="Ozone (DU); crosses are not accepted", yscale="log")
    axes.set_yticks([5, 10, 20, 50, 100], ["5", "10", "20", "50", "100"])
    axes.minorticks_off()
    axes.legend(reverse=True, loc="center left", bbox_to_anchor=(1, 0.5))
    label_time_axis(axes)


def _colour(layer: int) -> tuple[float, ...]:
    return tuple(colormaps["tab10"](layer - 1))
