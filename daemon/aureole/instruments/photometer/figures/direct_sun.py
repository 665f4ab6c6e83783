"""AOD over time."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from aureole.figure import channel_colour, column, drawing, label_time_axis, times_of
from aureole.instruments.photometer.products import AodData, ShapeFields
from aureole.science.arrays import Array
from aureole.store.records import Product

_LEAST_SCALE = 0.01

_Times = NDArray[np.datetime64]


def plot_aod(products: Sequence[Product[AodData]], path: Path) -> None:
    times, rows = times_of(products), [product.data for product in products]
    channels = defaultdict(list)
    for time, row in zip(times, rows, strict=True):
        for nm, aod in zip(row["wavelength_nm"], row["aod"], strict=True):
            if aod is not None and aod == aod:
                channels[nm].append((time, aod))
    split = np.isfinite(_values(rows, "fine_aod")).any()
    heights = [3, 2, 1.2] if split else [3, 1]
    with drawing(path, "Aerosol optical depth", (9, 7.5 if split else 6)) as figure:
        upper, *middle, lower = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        for nm, points in sorted(channels.items()):
            upper.plot(
                *zip(*points, strict=True), ".", color=channel_colour(nm), label=f"{nm:g} nm"
            )
        if np.isfinite(at_550 := _values(rows, "aod_at_550")).any():
            upper.plot(times, at_550, ".", ms=2, color="black", label="550 nm, fitted")
        # A rejected reading has no values, so it is marked along the foot of the axes.
        if (rejected := times[[row.get("accepted") is False for row in rows]]).size:
            foot = upper.get_xaxis_transform()
            upper.plot(
                rejected, [0.02] * rejected.size, "|", color="0.5", transform=foot, label="rejected"
            )
        upper.set_ylabel("AOD")
        upper.set_ylim(bottom=min(0, upper.get_ylim()[0]))
        if split:
            _draw_parts(middle[0], times, rows)
        if channels:
            figure.legend(loc="outside right center")
        lower.plot(times, column(products, lambda data: data["angstrom"]), ".", color="0.2")
        lower.set_ylabel("Ångström exponent")
        # From dust to smoke at least, or the noise of a steady day would fill the panel.
        low, high = lower.get_ylim()
        lower.set_ylim(min(low, 0), max(high, 2))
        label_time_axis(lower)


def plot_fine_coarse(time_s: Sequence[float], rows: Sequence[ShapeFields], path: Path) -> None:
    times = np.array([round(each * 1000) for each in time_s], dtype="datetime64[ms]")
    with drawing(path, "Fine and coarse AOD") as figure:
        upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        _draw_parts(upper, times, rows)
        figure.legend(loc="outside right center")
        _draw_with_errors(lower, times, rows, "fine_fraction", "0.2")
        lower.set(ylabel="Fine fraction", ylim=(-0.05, 1.05))
        label_time_axis(lower)


def _draw_parts(axes: Axes, times: _Times, rows: Sequence[ShapeFields]) -> None:
    _draw_with_errors(axes, times, rows, "fine_aod", "tab:purple", "fine")
    _draw_with_errors(axes, times, rows, "coarse_aod", "tab:brown", "coarse")
    axes.set_ylabel("AOD at 500 nm")
    # The values set the scale: in clean air an error can be many times their size.
    parts = np.concatenate([_values(rows, "fine_aod"), _values(rows, "coarse_aod")])
    top = np.fmax.reduce(parts, initial=_LEAST_SCALE)
    axes.set_ylim(-0.05 * top, 1.2 * top)


def _draw_with_errors(
    axes: Axes,
    times: _Times,
    rows: Sequence[ShapeFields],
    name: str,
    colour: str,
    label: str | None = None,
) -> None:
    value, error = _values(rows, name), _values(rows, f"{name}_uncertainty")
    axes.plot(times, value, ".", ms=4, color=colour, label=label)
    bars = np.column_stack([value - error, value + error, np.full(value.size, np.nan)]).ravel()
    axes.plot(np.repeat(times, 3), bars, color=colour, alpha=0.2, lw=1, zorder=1)


def _values(rows: Sequence[ShapeFields], name: str) -> Array:
    """NaN for null, and for a product that was stored without the field."""
    return np.array([row.get(name) for row in rows], dtype=float)
