"""`aureole dobson-compare`, `dobson-zenith` and `dobson-slits`."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from aureole.console import options
from aureole.console.output import number, print_rows, warn
from aureole.errors import InputError
from aureole.instruments.dobson.commands.ozone import DobsonSite, LayerHeight, RnTable

if TYPE_CHECKING:
    from aureole.instruments.dobson.ozone_fits import Intercomparison

_Files = Annotated[
    list[Path] | None,
    typer.Argument(help="Its files or their folder. With none, the store's data."),
]
_Start = Annotated[str | None, typer.Option(help="Use data from this date or time.")]
_End = Annotated[str | None, typer.Option(help="Use data before this date or time.")]
_Store = Annotated[bool, typer.Option("--store", help="Keep the result as a calibration.")]
_ValidFrom = Annotated[
    str | None, typer.Option(help="When a stored result takes force. Default: its first day.")
]

_LOOSEST_RHO = 0.01


class _FitMethod(StrEnum):
    RHO = "rho"
    OFFSET = "offset"


def compare(
    standard: Annotated[
        list[Path],
        typer.Option(help="The standard's file or folder (may repeat), or its name in --config."),
    ],
    files: _Files = None,
    min_mu: Annotated[float, typer.Option(min=1, help="The paper uses 1.1 to 2.5.")] = 1.15,
    max_mu: Annotated[float, typer.Option(min=1)] = 3.2,
    within: Annotated[float, typer.Option(min=0, help="Seconds between matched readings.")] = 60,
    method: Annotated[
        _FitMethod, typer.Option(help="Which result --store keeps.")
    ] = _FitMethod.RHO,
    store: _Store = False,
    valid_from: _ValidFrom = None,
    start: _Start = None,
    end: _End = None,
    layer_height: LayerHeight = None,
    rn_table: RnTable = None,
    standard_rn_table: Annotated[Path | None, typer.Option(help="The standard's.")] = None,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: DobsonSite,
    tables: options.Tables,
) -> None:
    """Compare a Dobson with a standard one: the usual offset, and N = rho N_standard + C."""
    from aureole.console.one_shot import one_shot
    from aureole.instruments.dobson.calibration import Quantity
    from aureole.instruments.dobson.commands._files import DobsonSource, OzoneOptions
    from aureole.instruments.dobson.ozone_fits import intercompare

    command = one_shot(site, tables)
    ours = DobsonSource.of(command, OzoneOptions(layer_height, rn_table))
    compared = ours.ozone(files or [], start, end)
    if not compared:
        raise InputError("the files hold no ozone in that period")
    named = command.configuration.instruments if command.configuration else ()
    if len(standard) == 1 and str(standard[0]) in named:
        command = replace(command, site=replace(site, instrument=str(standard[0])))
        theirs, standard = DobsonSource.of(command, OzoneOptions()), []
    else:
        # The same site and layer, or the two would disagree about mu; but none of our calibrations.
        made_with = compared[0].provenance
        place = {key.removesuffix("_m"): value for key, value in made_with["site"].items()}
        given = OzoneOptions(made_with["layer_height_km"], standard_rn_table)
        theirs = DobsonSource(replace(command, site=replace(site, **place)), given)
    result = intercompare(theirs.ozone(standard, start, end), compared, (min_mu, max_mu), within)
    for cause in result.left_out:
        warn(cause)
    loose = [pair for pair, fit in result.fits.items() if fit.rho_uncertainty > _LOOSEST_RHO]
    if loose and method is _FitMethod.RHO:
        warn(
            f"{', '.join(loose)}: rho is uncertain by over {_LOOSEST_RHO:g}, as much as "
            "instruments differ; compare more days over a wider range of mu, or use --method offset"
        )
    rows = list(_comparison_rows(result))
    print_rows(rows if json else _by_stage(rows), _comparison_cells, json=json)
    if plot:
        from aureole.instruments.dobson.figures import plot_intercomparison

        plot_intercomparison(result, plot)
    if store:
        data = {pair: asdict(getattr(fit, method)) for pair, fit in result.fits.items()}
        first_s = min(float(each.time_s[0]) for each in result.comparisons.values())
        ours.keep(Quantity.INTERCOMPARISON, data, first_s, valid_from, "dobson-compare")


def _comparison_rows(result: "Intercomparison") -> Iterator[dict[str, Any]]:
    from aureole.science.ozone.intercomparison import agreement, modified_alpha
    from aureole.science.ozone.total import ALPHA

    rho = {pair: fit.rho.rho for pair, fit in result.fits.items()}
    for pair, comparison in result.comparisons.items():
        row: dict[str, Any] = {"pair": pair, "readings": comparison.mu.size, "alpha": ALPHA[pair]}
        row["rho"] = round(modified_alpha(pair, rho) / ALPHA[pair], 5)
        row["rho_alpha"] = round(modified_alpha(pair, rho), 4)
        if fit := result.fits.get(pair):
            row["rho_uncertainty"] = round(fit.rho_uncertainty, 5)
            row["prediction_n"] = round(fit.prediction_n, 3)
            row |= {"c": round(fit.rho.c, 3), "offset": round(-fit.offset.c, 3)}
        row["unit"] = "N" if fit else "DU"
        for stage, difference in comparison.differences.items():
            found = asdict(agreement(difference, comparison.mu))
            name = stage if stage == "before" else f"after_{stage}"
            row[name] = {key: round(value, 3) + 0.0 for key, value in found.items()}
        yield row


def _by_stage(rows: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for row in rows:
        offset = f"add {row['offset']:+.2f}" if "offset" in row else ""
        rho = f"rho {row['rho']:.4f}, rho alpha {row['rho_alpha']:.3f}"
        if "c" in row:
            rho += f", C {row['c']:+.2f}; rho +-{number(row['rho_uncertainty'], 4)}"
            rho += f", error of prediction {number(row['prediction_n'], 2)}"
        for stage, result in (("before", ""), ("after_offset", offset), ("after_rho", rho)):
            yield {**row, **row[stage], "stage": stage.replace("_", " "), "result": result}


def _comparison_cells(row: Mapping[str, Any]) -> dict[str, str]:
    return {
        **{key: str(row[key]) for key in ("pair", "readings", "stage", "unit")},
        "difference": number(row["mean"], 2),
        "scatter": number(row["scatter"], 2),
        "per mu": number(row["per_mu"], 2),
        "result": row["result"],
    }


def zenith(
    files: _Files = None,
    within: Annotated[float, typer.Option(min=0, help="Seconds to a direct-sun value.")] = 900,
    store: _Store = False,
    valid_from: _ValidFrom = None,
    start: _Start = None,
    end: _End = None,
    layer_height: LayerHeight = None,
    rn_table: RnTable = None,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    site: DobsonSite,
    tables: options.Tables,
) -> None:
    """Fit a Dobson's zenith polynomials to its own direct-sun ozone."""
    from aureole.console.one_shot import one_shot
    from aureole.instruments.dobson.calibration import Quantity
    from aureole.instruments.dobson.commands._files import DobsonSource, OzoneOptions
    from aureole.instruments.dobson.ozone_fits import fit_zenith_polynomials

    source = DobsonSource.of(one_shot(site, tables), OzoneOptions(layer_height, rn_table))
    fits, warnings = fit_zenith_polynomials(source.ozone(files or [], start, end), within)
    for warning in warnings:
        warn(warning)
    rows = [{"pair": p, "readings": data.n.size, **asdict(fit)} for p, (data, fit) in fits.items()]
    print_rows(rows, _zenith_cells, json=json)
    if plot:
        from aureole.instruments.dobson.figures import plot_zenith_fits

        plot_zenith_fits(fits, plot)
    if store:
        kept = ("coefficients", "scatter_du", "mu_range", "n_per_mu_range")
        values = {pair: {key: getattr(fit, key) for key in kept} for pair, (_, fit) in fits.items()}
        first_s = min(float(data.time_s[0]) for data, _ in fits.values())
        source.keep(Quantity.ZENITH, values, first_s, valid_from, "dobson-zenith")


def _zenith_cells(row: Mapping[str, Any]) -> dict[str, str]:
    return {
        "pair": row["pair"],
        "readings": str(row["readings"]),
        "mu": "{:.2f}-{:.2f}".format(*row["mu_range"]),
        "days": str(row["days"]),
        "residual (DU)": number(row["residual_du"], 2),
        "error of prediction (DU)": number(row["scatter_du"], 2),
        "coefficients": ", ".join(f"{value:.8g}" for value in row["coefficients"]),
    }


def slits(
    file: Annotated[
        Path | None, typer.Argument(help="Measured slits: a table pair,wavelength_nm,response.")
    ] = None,
    width: Annotated[
        list[float] | None,
        typer.Option(min=-50, max=100, help="Make slit S2 wider by this percentage (may repeat)."),
    ] = None,
    shift: Annotated[
        list[float] | None,
        typer.Option(min=-2, max=2, help="Move S2 towards S3 by this many nm (may repeat)."),
    ] = None,
    ozone_temperature: Annotated[float | None, typer.Option(help="In C. Default: -46.3.")] = None,
    json: options.Json = False,
    plot: options.Plot = None,
    *,
    tables: options.UntimedTables,
) -> None:
    """A Dobson's absorption coefficients from its slits, and how they move rho."""
    from aureole.instruments.dobson.files.constants import read_slits
    from aureole.science.ozone.slits import effective_alphas, standard_slits
    from aureole.science.ozone.total import BASS_PAUR_C, PAIRS

    if not (file or width or shift):
        width, shift = [-2.5, 2.5], [-0.05, 0.05]  # the first is the slits' tolerance in the paper
    changes = {
        "standard": (1.0, 0.0),
        **{f"width {percent:+g} %": (1 + percent / 100, 0.0) for percent in width or ()},
        **{f"shift {nm:+g} nm": (1.0, nm) for nm in shift or ()},
    }
    cases = {name: {p: standard_slits(p, *how) for p in PAIRS} for name, how in changes.items()}
    if file:
        cases["measured"] = read_slits(file, tables)
    temperature_c = BASS_PAUR_C if ozone_temperature is None else ozone_temperature
    try:
        alphas = {name: effective_alphas(case, temperature_c) for name, case in cases.items()}
    except ValueError as error:
        raise InputError(str(error)) from None
    rows = [
        {
            "case": name,
            "alpha": {pair: round(value, 4) for pair, value in alpha.items()},
            "rho": {pair: round(alpha[pair] / alphas["standard"][pair], 5) for pair in alpha},
        }
        for name, alpha in alphas.items()
    ]
    print_rows(rows, _slit_cells, json=json)
    if plot:
        from aureole.instruments.dobson.figures import plot_slits

        plot_slits(cases, temperature_c, plot)


def _slit_cells(row: Mapping[str, Any]) -> dict[str, str]:
    return {
        **{
            f"{key} {pair}": number(value, 4)
            for key in ("alpha", "rho")
            for pair, value in row[key].items()
        },
        "slits": row["case"],
    }


def register(app: typer.Typer) -> None:
    for command in (compare, zenith, slits):
        app.command(f"dobson-{command.__name__}", rich_help_panel=options.FILES_PANEL)(command)
