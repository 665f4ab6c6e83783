"""A satellite's backscatter: one spin beside the model, and ozone along the track."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter
from numpy.typing import NDArray

from aureole.figure import column, drawing, label_time_axis, times_of
from aureole.instruments.backscatter.products import BackscatterData
from aureole.instruments.backscatter.settings import BackscatterSettings
from aureole.instruments.backscatter.spins import BackscatterFlag
from aureole.products import or_nan
from aureole.science.arrays import Array
from aureole.science.backscatter.spin import Spin
from aureole.science.geometry import sun_position
from aureole.store.records import Product

_RADIANCE = "photons/cm²/s/sr/nm"


def plot_backscatter(products: Sequence[Product[BackscatterData]], path: Path) -> None:
    with drawing(path, "Backscattered ultraviolet", (13, 8)) as figure:
        (sectors, weighting, by_sun), (by_longitude, upper, total) = figure.subplots(2, 3)
        sectors.set(xlabel="Angle from nadir (degrees)", ylabel=f"Radiance ({_RADIANCE})")
        weighting.set(title="Weighting functions at nadir", ylabel="Height (km)", ylim=(20, 80))
        weighting.set_xlabel("Relative to the peak")
        if retrieved := [p for p in products if np.isfinite(or_nan(p.data["ozone_cm3"][0]))]:
            best = min(retrieved, key=lambda p: (_leaks(p), or_nan(p.data["solar_zenith_deg"])))
            _draw_spin(best, sectors, weighting)
        by_sun.set(title="Nadir radiance", xlabel="Solar zenith angle (degrees)", ylabel=_RADIANCE)
        by_longitude.set(title="Under an overhead sun", xlabel="Degrees east", ylabel=_RADIANCE)
        for index, name in enumerate(dict.fromkeys(n for p in products for n in p.data["peak_km"])):
            for axes, x, y in (
                (
                    by_sun,
                    column(retrieved, lambda data: data["solar_zenith_deg"]),
                    [p.data["nadir_radiance"] for p in retrieved],
                ),
                (
                    by_longitude,
                    _unbroken(column(retrieved, lambda data: data["longitude"])),
                    [p.data["overhead_radiance"] for p in retrieved],
                ),
            ):
                values = np.array([each.get(name) for each in y], dtype=float)
                _dots(axes, retrieved, x, values, index, f"{name} nm")
        _draw_ozone(products, upper, total)
        for axes in (sectors, weighting, by_sun, by_longitude, upper):
            if axes.get_legend_handles_labels()[0]:
                axes.legend(fontsize="small", ncols=4 if axes is upper else 1, columnspacing=0.2)
            if axes.get_yscale() == "log":  # The usual labels need mathtext, which is off.
                axes.yaxis.set_major_formatter(LogFormatter())
                axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
        figure.supxlabel("Hollow points: visible light may have leaked in", fontsize="small")


def _leaks(product: Product[BackscatterData]) -> bool:
    return BackscatterFlag.VISIBLE_LEAK in product.data["flags"]


def _unbroken(longitude_deg: Array) -> Array:
    """From 0 to 360 if that keeps a track across the Pacific in one piece."""
    eastward = longitude_deg % 360
    return eastward if eastward.size and np.ptp(eastward) < np.ptp(longitude_deg) else longitude_deg


def _dots(
    axes: Axes,
    products: Sequence[Product[BackscatterData]],
    x: NDArray[Any],
    y: Array,
    colour: int,
    label: str,
) -> None:
    if not (y > 0).any():
        return
    leaks = np.array([_leaks(product) for product in products])
    axes.semilogy(x[~leaks], y[~leaks], "o", ms=3, color=f"C{colour}", label=label)
    axes.semilogy(x[leaks], y[leaks], "o", ms=4, color=f"C{colour}", mfc="none")


def _draw_spin(product: Product[BackscatterData], sectors: Axes, weighting: Axes) -> None:
    data, made_with = product.data, product.provenance
    settings = BackscatterSettings(**{k: made_with[k] for k in BackscatterSettings.model_fields})
    north, east = or_nan(data["latitude"]), or_nan(data["longitude"])
    profile = settings.upper_prior(north, product.time_s)
    zenith_deg, azimuth_deg = or_nan(data["solar_zenith_deg"]), or_nan(data["relative_azimuth_deg"])
    altitude_km = or_nan(data["altitude_m"]) / 1000
    spin = Spin(altitude_km, zenith_deg, azimuth_deg, settings.sector_offset_deg)
    distance_au = sun_position(product.time_s, north, east).distance_au
    half_deg = [
        *np.linspace(0, spin.grazing_deg(0), 30),
        *(spin.grazing_deg(km) for km in range(5, 100, 3)),
    ]
    angles_deg = (
        np.empty(0) if np.isnan(azimuth_deg) else np.union1d(half_deg, np.negative(half_deg))
    )
    rays = [spin.ray(angle) for angle in angles_deg]
    nadir = Spin(spin.altitude_km, spin.solar_zenith_deg, 0.0).ray(0.0)
    on_earth = np.abs(spin.nadir_deg) < spin.grazing_deg(100)
    for index, channel in enumerate(c for c in settings.channels if c.scatters_once):
        band, colour, label = channel.band, f"C{index}", f"{channel.name} nm"
        measured = np.array(data["radiance"][channel.name], dtype=float)
        sectors.plot(
            spin.nadir_deg[on_earth], measured[on_earth], "o", ms=4, color=colour, label=label
        )
        model = np.array([ray.albedo_per_sr(band, profile) for ray in rays])
        sectors.semilogy(angles_deg, model * band.irradiance / distance_au**2, colour, lw=1)
        weights = nadir.weighting_per_km(band, profile)
        weighting.plot(weights / weights.max(), profile.altitude_km, color=colour, label=label)
    if overhead := [each for each in map(or_nan, data["overhead_radiance"].values()) if each > 0]:
        sectors.set_ylim(bottom=min(overhead) / 6)
    sectors.set_title(f"One spin and climatology, sun at {spin.solar_zenith_deg:.0f}°")


def _draw_ozone(products: Sequence[Product[BackscatterData]], upper: Axes, total: Axes) -> None:
    times = times_of(products)
    densities = zip(
        products[0].data["altitude_km"],
        column(products, lambda data: data["ozone_cm3"]).T,
        strict=True,
    )
    for index, (km, cm3) in enumerate(densities):
        _dots(upper, products, times, cm3, index + 2, f"{km:g} km")
    upper.set(title="Ozone density", ylabel="molecules/cm³", ymargin=0.15)
    ozone_du = column(products, lambda data: data["total_ozone_du"])
    known = np.isfinite(ozone_du)
    error_du = column(products, lambda data: data["total_ozone_uncertainty_du"])[known]
    total.errorbar(times[known], ozone_du[known], error_du, fmt=".", color="0.2", ecolor="0.8")
    total.set(title="Total ozone", ylabel="DU")
    for axes, has_data in ((upper, bool(upper.lines)), (total, known.any())):
        if has_data:
            label_time_axis(axes)
            axes.tick_params("x", labelsize="x-small")
        else:
            axes.set(xticks=[], yticks=[])
            axes.text(0.5, 0.5, "none retrieved", ha="center", transform=axes.transAxes)
