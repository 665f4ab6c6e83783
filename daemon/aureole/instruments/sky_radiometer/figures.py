"""Sky inversions: one scan's fit, and the sizes and SSA of them all."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from aureole.console.output import number
from aureole.errors import InputError
from aureole.figure import channel_colour, drawing
from aureole.instruments.sky_radiometer.products import InversionData
from aureole.products import or_nan
from aureole.science.arrays import Array
from aureole.store.records import Product
from aureole.times import iso

_MOST_BEHIND = 200


def plot_inversion(products: Sequence[Product[InversionData]], path: Path) -> None:
    """The last accepted scan, or else the last fitted, with the other accepted ones behind."""
    fitted = [product for product in products if product.data["wavelength_nm"]]
    if not fitted:
        raise InputError("nothing to draw: no scan could be fitted")
    accepted = [product for product in fitted if product.data["accepted"]]
    shown = (accepted or fitted)[-1]
    others = [product.data for product in accepted[: -1 : len(accepted) // _MOST_BEHIND + 1]]
    data = shown.data
    title = f"Sky inversion, {iso(shown.time_s)}"
    if np.isfinite(spheres := or_nan(data.get("sphere_fraction"))):
        title += f", {spheres:.0%} spheres"
    if not data["accepted"]:
        title += f"\nNot accepted: {' '.join(data['flags'])}"
    with drawing(path, title, (11, 7)) as figure:
        (sky, sizes), (misfit, ssa) = figure.subplots(2, 2, height_ratios=[2, 1])
        _sky(sky, misfit, data)
        for at, other in enumerate(others):
            for axes, (x, y, _) in ((sizes, _sizes(other)), (ssa, _ssa(other))):
                axes.plot(x, y, c="0.75", lw=0.7, label=None if at else "other scans")
        _band(sizes, *_sizes(data))
        _band(ssa, *_ssa(data))
        sizes.set(xlabel="Radius (µm)", ylabel="dV/dln r (µm³/µm²)", xscale="log", ylim=(0, None))
        sizes.legend()
        ssa.set(xlabel="Wavelength (nm)", ylabel="SSA", ylim=(None, min(ssa.get_ylim()[1], 1)))
        if (lidar_sr := data.get("lidar_ratio_sr")) and np.isfinite(or_nan(lidar_sr[0])):
            ssa.set_title(
                f"At {data['wavelength_nm'][0]:g} nm: lidar ratio {lidar_sr[0]:.0f} sr, "
                f"depolarisation {number(data['depolarisation_ratio'][0], 2)}",
                fontsize="medium",
            )
        for axes in (sky, misfit, sizes):
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())


def _sky(sky: Axes, misfit: Axes, data: InversionData) -> None:
    order = np.argsort(data["scattering_angle_deg"])
    angle_deg = np.array(data["scattering_angle_deg"])[order]
    measured, fitted = np.array([data["radiance"], data["radiance_fitted"]], dtype=float)
    for nm, seen, model in zip(
        data["wavelength_nm"], measured[:, order], fitted[:, order], strict=True
    ):
        colour = channel_colour(nm)
        known = np.isfinite(model)
        sky.plot(angle_deg[known], model[known], color=colour, lw=1, label=f"{nm:g} nm")
        sky.plot(angle_deg, seen, "o", color=colour, ms=3)
        misfit.plot(angle_deg, 100 * (seen / model - 1), "o", color=colour, ms=3)
    for channel, view in data["outliers"]:
        sky.plot(data["scattering_angle_deg"][view], measured[channel, view], "kx")
    sky.set(xscale="log", yscale="log", ylabel="Sky over direct beam (1/sr)")
    sky.legend(ncols=2, fontsize="small")
    sky.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    sky.yaxis.set_minor_formatter(NullFormatter())
    misfit.set_xscale("log")
    misfit.sharex(sky)
    misfit.set_xticks([3, 5, 10, 20, 30, 60, 90, 150])
    misfit.set(xlabel="Scattering angle (degrees)", ylabel="Measured less fitted (%)")
    title = f"Residual {number(100 * or_nan(data['residual']), 1)} %"
    if np.isfinite(difference := or_nan(data.get("sides_difference"))):
        title += f"; the sides differ by {100 * difference:.1f} %"
    misfit.set_title(title, fontsize="medium")


def _sizes(data: InversionData) -> tuple[list[float], Array, Array]:
    rows = data["dv_dlnr"], data["dv_dlnr_uncertainty"], data["dv_dlnr_systematic"]
    value, random, systematic = np.array(rows, dtype=float)
    return data["radius_um"], value, np.hypot(random, systematic)


def _ssa(data: InversionData) -> tuple[list[float], Array, Array]:
    rows = data["ssa"], data["ssa_uncertainty"], data["ssa_systematic"]
    value, random, systematic = np.array(rows, dtype=float)
    return data["wavelength_nm"], value, np.hypot(random, systematic)


def _band(axes: Axes, x: list[float], value: Array, sigma: Array) -> None:
    axes.plot(x, value, color="tab:blue", label="this scan")
    low, high = value - sigma, value + sigma
    axes.fill_between(x, low, high, alpha=0.25, lw=0, label="one standard deviation")
