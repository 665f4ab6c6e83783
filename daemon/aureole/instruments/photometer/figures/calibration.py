"""Langley plots, disk scans, and calibration constants over time."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from aureole.console.output import formatted
from aureole.figure import channel_colour, column, drawing, label_time_axis, mark_log, times_of
from aureole.instruments.photometer.disk_scan import FIELD, disk_grid
from aureole.instruments.photometer.langley import HalfDay
from aureole.instruments.photometer.pooling import Pooled
from aureole.instruments.photometer.products import DeterminationData, DiskScanData, LangleyData
from aureole.instruments.photometer.spectral_calibration import V0
from aureole.store.log import LogEntry
from aureole.store.records import Calibration, Product
from aureole_drivers.reading import Reading

_MOST_HALF_DAYS = 4
_MOST_SCANS = 12
_LEAST_REACH = 8.0  # percent
_MOST_AIR_MASS = 7.0


def plot_langley(
    halves: Sequence[HalfDay],
    path: Path,
    pooled: Sequence[Pooled] = (),
    log: Sequence[LogEntry] = (),
    products: Sequence[Product] = (),
) -> None:
    """Each half day's lines and residuals; or, of more than four, V0 over time.

    `products` are those of the whole period, if `halves` holds only some of its half days.
    """
    if len(halves) > _MOST_HALF_DAYS:
        products = products or [product for half in halves for product in half.products()]
        if pooled:
            _plot_period(products, pooled, path, log)
        else:
            plot_determinations(products, path, log)
        return
    with drawing(path, "Gas-corrected Langley", (3 + 4.5 * len(halves), 7)) as figure:
        panels = figure.subplots(2, len(halves), sharex=True, squeeze=False, height_ratios=[2, 1])
        for half, (upper, lower) in zip(halves, panels.T, strict=True):
            _half_day(half, upper, lower)
        panels[0, 0].set_ylabel("ln(signal / V0), without gases")
        panels[1, 0].set_ylabel("From the line (%)")
        named = {line.get_label(): line for axes in panels[0] for line in axes.get_lines()}
        if shown := {name: line for name, line in named.items() if str(name).endswith("nm")}:
            figure.legend(handles=list(shown.values()), loc="outside right center")


def _plot_period(
    products: Sequence[Product[LangleyData]],
    pooled: Sequence[Pooled],
    path: Path,
    log: Sequence[LogEntry],
) -> None:
    """A panel for each channel: its half days about the whole period's result."""
    wavelengths_nm = sorted({each.wavelength_nm for each in pooled})
    across = 1 if len(wavelengths_nm) < 3 else 2
    down = -(-len(wavelengths_nm) // across)
    with drawing(path, "V0 of the whole period", (3 + 4 * across, 1.6 + 1.7 * down)) as figure:
        for place, nm in enumerate(wavelengths_nm):
            axes = figure.add_subplot(down, across, place + 1, sharex=next(iter(figure.axes), None))
            own = [each for each in products if each.data["wavelength_nm"] == nm]
            _period_channel(own, [each for each in pooled if each.wavelength_nm == nm], axes)
            mark_log(axes, log)
            label_time_axis(axes)
            if place < len(wavelengths_nm) - across:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
        figure.supylabel("From the V0 in the title (%)", fontsize="medium")
        handles = figure.axes[0].get_legend_handles_labels()[0]
        figure.legend(handles=handles, loc="outside lower center", ncols=3)


def _period_channel(
    products: Sequence[Product[LangleyData]], stretches: Sequence[Pooled], axes: Axes
) -> None:
    last = stretches[-1]
    (v0, error), colour = last.fit.at(last.middle_s), channel_colour(last.wavelength_nm)
    reach = _LEAST_REACH
    for each in stretches:
        time_s = np.linspace(each.used[0].time_s, each.used[-1].time_s, 30)
        value, uncertainty = np.array([each.fit.at(at) for at in time_s]).T
        times, change = time_s.astype("datetime64[s]"), 100 * (value / v0 - 1)
        label = "Whole period, with two deviations" if each is last else None
        axes.plot(times, change, color=colour, label=label)
        low, high = change - 200 * uncertainty, change + 200 * uncertainty
        axes.fill_between(times, low, high, color=colour, alpha=0.2, lw=0)
        reach = max(reach, 1.5 * max(-low.min(), high.max()))
    change = 100 * (column(products, lambda data: data["v0"]) / v0 - 1)
    bar = 100 * column(products, lambda data: data["relative_uncertainty"])
    good, times = column(products, lambda data: data["accepted"]) == 1, times_of(products)
    axes.plot(times[~good], change[~good], "x", ms=3, color="0.6", label="Refused half day")
    style = {"color": "0.1", "ms": 3, "lw": 0.6, "label": "Accepted half day"}
    axes.errorbar(times[good], change[good], bar[good], fmt="o", **style)  # type: ignore[arg-type]
    title = f"{last.wavelength_nm:g} nm: {v0:.5g} \N{PLUS-MINUS SIGN} {100 * error:.1f} %"
    axes.set_title(title, fontsize="medium")
    axes.set_ylim(-reach, reach)


def _half_day(half: HalfDay, upper: Axes, lower: Axes) -> None:
    result, mass, depths = half.result, half.result.air_mass, [0.002]
    for at, (nm, fit) in enumerate(zip(half.wavelength_nm, result.fits, strict=True)):
        if not np.isfinite(fit.v0 * fit.aod):
            continue
        used, colour = result.used[:, at], channel_colour(nm)
        height = result.log_signal[:, at] - np.log(fit.v0)
        for axes, values in ((upper, height), (lower, 100 * result.residual[:, at])):
            axes.plot(mass[~used], values[~used], ".", ms=1.5, color="0.75", zorder=1)
            axes.plot(mass[used], values[used], ".", ms=2, color=colour)
        line = [0, _MOST_AIR_MASS], [0, -_MOST_AIR_MASS * fit.aod]
        upper.plot(*line, "-" if fit.accepted else ":", lw=1, color=colour, label=f"{nm:g} nm")
        depths.append(fit.aod)
    accepted = sum(fit.accepted for fit in result.fits)
    verdict = f"{accepted} of {len(result.fits)} accepted"
    if not accepted:
        verdict = ", ".join(sorted({flag for fit in result.fits for flag in fit.flags})[:4])
    upper.set_title(f"{half.day.date} {half.half}: {verdict}", fontsize="medium")
    upper.set_ylim(-1.1 * _MOST_AIR_MASS * max(depths), 0.01 - _MOST_AIR_MASS * min(0, *depths))
    lower.set(xlabel="Air mass", xlim=(0, _MOST_AIR_MASS), ylim=(-2, 2))


def plot_determinations(
    products: Sequence[Product[DeterminationData]], path: Path, log: Sequence[LogEntry] = ()
) -> None:
    """`langley`, `transfer` or `disk_scan` products, each channel against its own median."""
    is_v0 = "v0" in products[0].data
    channels = defaultdict(list)
    for product in products:
        channels[product.data["wavelength_nm"]].append(product)
    with drawing(path, "V0" if is_v0 else "Solid view angle") as figure:
        axes = figure.subplots()
        # Channels that lie close together have one colour, so their marks differ too.
        for (nm, found), mark in zip(sorted(channels.items()), cycle("os^D")):
            values = column(found, lambda data: data.get("v0" if is_v0 else FIELD))
            good = column(found, lambda data: data["accepted"]) == 1
            if not good.any():
                continue
            change, times = 100 * (values / np.median(values[good]) - 1), times_of(found)
            uncertainty, colour = (
                100 * column(found, lambda data: data["relative_uncertainty"]),
                channel_colour(nm),
            )
            style = {"color": colour, "ms": 4, "lw": 0.7, "label": f"{nm:g} nm"}
            axes.errorbar(times[good], change[good], uncertainty[good], fmt=mark, **style)  # type: ignore[arg-type]
            axes.plot(times[~good], change[~good], "x", ms=4, color=colour, scaley=False)
        mark_log(axes, log)
        axes.set_ylabel("From the channel's median (%); x: refused")
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside right center")
        label_time_axis(axes)


def plot_calibrations(
    accepted: Sequence[Calibration], path: Path, log: Sequence[LogEntry] = ()
) -> None:
    """A history of V0 or of the solid view angle, drawn as if each entry were a determination."""
    products: list[Product] = []
    for each in accepted:
        keys = "wavelength_nm", "v0" if each.quantity == V0 else FIELD, "relative_uncertainty"
        columns = each.data["wavelength_nm"], each.data["value"], each.data["uncertainty"]
        for values in zip(*columns, strict=True):
            fields = dict(zip(keys, values, strict=True), accepted=True)
            products.append(Product(each.quantity, 1.0, each.time_s, fields, {}))
    plot_determinations(products, path, log)


def plot_disk_scans(
    products: Sequence[Product[DiskScanData]], lines: Sequence[Reading], path: Path
) -> None:
    """Each scan's response; or, of more than twelve, the angle over time."""
    if len(products) > _MOST_SCANS:
        plot_determinations(products, path)
        return
    across = min(len(products), 4)
    down = -(-len(products) // across)
    with drawing(path, "Disk scans", (1.5 + 3.2 * across, 0.6 + 3.2 * down)) as figure:
        for place, product in enumerate(products, 1):
            nm, sr = product.data["wavelength_nm"], product.data["solid_view_angle_sr"]
            own = [line for line in lines if line.data["wavelength_nm"] == nm]
            scan = next(line.data["scan"] for line in own if line.time_s == product.time_s)
            x_deg, y_deg, grid = disk_grid([line for line in own if line.data["scan"] == scan])
            response = np.maximum(grid / max(np.nan_to_num(grid).max(), 1e-30), 1e-4)
            axes = figure.add_subplot(down, across, place, aspect="equal")
            axes.grid(False)
            image = axes.pcolormesh(x_deg, y_deg, response.T, norm=LogNorm(1e-4, 1))
            verdict = ", ".join(product.data["flags"]) or f"{formatted(sr, '.4g')} sr"
            axes.set_title(f"{nm:g} nm: {verdict}", fontsize="medium")
            axes.set(xlabel="x (degrees)", ylabel="y (degrees)")
        figure.colorbar(image, ax=figure.axes, label="Response", format="%g")
