"""What the shape of an AOD spectrum gives: the AOD at 550 nm, and its fine and coarse parts.

The parts are those of the spectral deconvolution algorithm (O'Neill et al. 2003), with the
constants of its version 4.1, which AERONET runs. AOD is by reading (n) and channel (c).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aureole.science.arrays import Array
from aureole.science.direct_sun import LogSpectra, log_spectra

_REFERENCE_UM = 0.5
_AOD_ERROR = 0.006  # The algorithm's own. It steers the result, so the instrument's is not used.
_FEWEST_CHANNELS = 4

# How many times a fit may magnify the channels' relative noise. In the value, a line through 440
# and 500 nm reaches 1.9 at 550 nm. In the curvature, AERONET's sets of four reach 8 to 13.
_VALUE_GAIN, _CURVATURE_GAIN = 2.0, 25.0
_USUAL_CURVATURE = 0.5  # half the slope of the Angstrom exponent, which a line leaves out

_COARSE_ALPHA, _COARSE_ALPHA_ERROR, _COARSE_SLOPE_ERROR = -0.15, 0.15, 0.15
_LARGEST_FINE_ALPHA = 10 ** (0.57 + 0.18 * np.log10(_REFERENCE_UM))
# How the errors of the exponent and of its slope follow from the AOD's relative error.
_ALPHA_GAIN, _SLOPE_GAIN = 2.5, 10.0
_BIAS, _BIAS_FRACTION, _BIAS_WIDTH = 0.65, 0.78, 0.18  # a Gaussian that is added to the slope


def _between(one: float, other: float) -> tuple[float, float]:
    return (one + other) / 2, abs(one - other) / 2


# The slope of the fine mode's exponent is a parabola in that exponent: these are its coefficients.
_A, _A_ERROR = _between(-0.30, -0.22)
_B, _B_ERROR = _between(0.80, 10**-0.2388 * _REFERENCE_UM**1.0275)
_C, _C_ERROR = _between(0.63, 10**0.2633 * _REFERENCE_UM**-0.4683)
_B_STAR = _B + 2 * _A * _COARSE_ALPHA
_C_STAR = _C + _B * _COARSE_ALPHA + _A * _COARSE_ALPHA**2


@dataclass(frozen=True, slots=True)
class FineCoarse:
    """At 500 nm, for each reading. The uncertainties are the algorithm's own RMS errors."""

    fine_aod: Array
    fine_aod_uncertainty: Array
    coarse_aod: Array
    coarse_aod_uncertainty: Array
    fine_fraction: Array
    fine_fraction_uncertainty: Array


class _Modes(NamedTuple):
    """The paper's t and D, the fine exponent less the coarse one, and the fine fraction."""

    t: Array
    root: Array
    gap: Array
    fraction: Array


def aod_at_550(
    wavelength_nm: ArrayLike, aod: ArrayLike, uncertainty: ArrayLike = np.nan
) -> tuple[Array, Array]:
    """The AOD at 550 nm and its uncertainty, from a parabola of ln AOD in ln wavelength.

    Wavelengths are [c] or [n, c], and the positive AODs from 380 to 870 nm are used. Where they
    do not settle a parabola a line serves, and where they do not settle that the result is NaN.
    """
    spectra = log_spectra(wavelength_nm, aod)
    x, line, parabola = _fits(spectra, 550.0)[:3]
    curved = _norm(parabola) <= _VALUE_GAIN
    weights = np.where(curved, parabola, line)
    settled = (_norm(weights) <= _VALUE_GAIN) & spectra.used.any(axis=0)
    value = np.where(settled, _total(weights, spectra.ln_aod), np.nan)
    relative = np.atleast_2d(np.asarray(uncertainty, dtype=np.float64)).T * np.exp(-spectra.ln_aod)
    shares = np.where(spectra.used, weights * relative, 0.0)
    # The channels' errors may be independent or common to all, so the worse of the two is taken.
    noise = np.maximum(_norm(shares), np.abs(shares.sum(axis=0)))
    depth = np.exp(value)
    return depth, depth * np.hypot(noise, _USUAL_CURVATURE * _total(weights, x * x))


def fine_and_coarse(wavelength_nm: ArrayLike, aod: ArrayLike) -> FineCoarse:
    """Splits the AOD at 500 nm. Wavelengths are the exact ones, [c] or [n, c].

    NaN without four positive AODs from 380 to 870 nm that lie far enough apart to show the
    spectrum's curvature. As in AERONET, the fraction may stray a little below zero.
    """
    spectra = log_spectra(wavelength_nm, aod)
    fits = _fits(spectra, 1000 * _REFERENCE_UM)
    enough = spectra.used.sum(axis=0) >= _FEWEST_CHANNELS
    enough &= (_norm(fits.parabola) <= _VALUE_GAIN) & (_norm(fits.curvature) <= _CURVATURE_GAIN)
    depth = np.exp(np.where(enough, _total(fits.parabola, spectra.ln_aod), np.nan))
    alpha = np.where(enough, -_total(fits.slope, spectra.ln_aod), np.nan)
    slope = -2 * _total(fits.curvature, spectra.ln_aod)
    # An exponent equal to the coarse mode's is a pole of the equations, which the forcing mends.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        first = _modes(alpha, slope).fraction
        slope += _BIAS * np.exp(-((first - _BIAS_FRACTION) ** 2) / (2 * _BIAS_WIDTH**2))
        modes = _modes(alpha, slope)
        alpha_error, fraction_error, fine_error, coarse_error = _errors(depth, alpha, slope, modes)
        fraction = _forced_fraction(depth, alpha, modes.gap + _COARSE_ALPHA, alpha_error)
    return FineCoarse(
        fine_aod=fraction * depth,
        fine_aod_uncertainty=fine_error,
        coarse_aod=(1 - fraction) * depth,
        coarse_aod_uncertainty=coarse_error,
        fine_fraction=fraction,
        fine_fraction_uncertainty=fraction_error,
    )


class _Fits(NamedTuple):
    """Least-squares fits about one wavelength, as each channel's weight [c, n] in a result.

    `x` is ln wavelength from there. `line` and `parabola` give those curves' values at x = 0, and
    `slope` and `curvature` give the parabola's coefficients of x and of its square.
    """

    x: Array
    line: Array
    parabola: Array
    slope: Array
    curvature: Array


def _fits(spectra: LogSpectra, about_nm: float) -> _Fits:
    """By orthogonal polynomials, so that each row may have its own channels. NaN with too few."""
    used, x = spectra.used, spectra.ln_nm - np.log(about_nm)
    mean = used / np.maximum(used.sum(axis=0), 1)
    centre = _total(mean, x)
    first = used * (x - centre)
    tilt = _over_its_square(first)
    square = first * first
    skew, spread = _total(tilt, square), _total(mean, square)
    curvature = _over_its_square(used * (square - spread) - skew * first)
    line = mean - centre * tilt
    return _Fits(
        x=x,
        line=line,
        parabola=line + (centre * (centre + skew) - spread) * curvature,
        slope=tilt - (2 * centre + skew) * curvature,
        curvature=curvature,
    )


def _over_its_square(polynomial: Array) -> Array:
    square = _total(polynomial, polynomial)
    # Too few wavelengths leave a polynomial of rounding errors, not of zeros.
    return polynomial / np.where(square > 1e-20, square, np.nan)


def _total(weights: Array, values: Array) -> Array:
    return np.asarray((weights * values).sum(axis=0))


def _norm(terms: Array) -> Array:
    return np.sqrt(_total(terms, terms))


def _modes(alpha: Array, slope: Array) -> _Modes:
    excess = alpha - _COARSE_ALPHA
    t = excess - slope / excess
    root = np.sqrt((t + _B_STAR) ** 2 + 4 * (1 - _A) * _C_STAR)
    gap = (t + _B_STAR + root) / (2 * (1 - _A))
    return _Modes(t=t, root=root, gap=gap, fraction=excess / gap)


def _errors(
    depth: Array, alpha: Array, slope: Array, modes: _Modes
) -> tuple[Array, Array, Array, Array]:
    """Of the fine mode's exponent, the fine fraction, the fine AOD and the coarse AOD.

    Each has six independent sources: the AOD, the three coefficients of the fine mode, and the
    coarse mode's slope and exponent.
    """
    t, root, gap, fraction = modes
    noise, excess, fine_alpha = _AOD_ERROR / depth, alpha - _COARSE_ALPHA, gap + _COARSE_ALPHA
    by_a = _COARSE_ALPHA * (2 * fine_alpha - _COARSE_ALPHA) - _C_STAR / (1 - _A)
    by_coarse = (1 / fraction - 1) / root
    of_alpha = np.array(
        [
            -noise * (_SLOPE_GAIN + _ALPHA_GAIN * (excess + slope / excess)) / (fraction * root),
            _A_ERROR * (gap / (1 - _A) + by_a / root),
            _B_ERROR * fine_alpha / root,
            _C_ERROR / root,
            _COARSE_SLOPE_ERROR * by_coarse,
            _COARSE_ALPHA_ERROR * by_coarse * t,
        ]
    )
    of_fraction = of_alpha * (-fraction / gap)
    of_fraction[0] -= _ALPHA_GAIN * noise / gap
    of_fraction[5] -= _COARSE_ALPHA_ERROR * (1 - fraction) / gap
    of_fine = depth * of_fraction
    of_fine[0] += fraction * _AOD_ERROR
    of_coarse = of_fine.copy()
    of_coarse[0] -= _AOD_ERROR
    return _norm(of_alpha), _norm(of_fraction), _norm(of_fine), _norm(of_coarse)


def _forced_fraction(depth: Array, alpha: Array, fine_alpha: Array, error: Array) -> Array:
    """The total exponent must lie between the modes'. Near either, that one is moved smoothly."""
    high = np.minimum(fine_alpha + error, _LARGEST_FINE_ALPHA)
    low = np.minimum(fine_alpha - error, _LARGEST_FINE_ALPHA)
    forced = (low < alpha) | (alpha < 0)
    eased = alpha + (high - alpha) * _easing((fine_alpha - alpha) / error)
    fine_alpha = np.where(low < alpha, np.where(alpha < high, eased, alpha), fine_alpha)
    margin = _ALPHA_GAIN * _AOD_ERROR / depth
    below = (_COARSE_ALPHA - alpha) / margin
    eased = _COARSE_ALPHA + (alpha - margin - _COARSE_ALPHA) * _easing(below)
    coarse_alpha = np.where(forced & (below > -1), np.where(below < 1, eased, alpha), _COARSE_ALPHA)
    return np.asarray((alpha - coarse_alpha) / (fine_alpha - coarse_alpha))


def _easing(z: Array) -> Array:
    return (1 + z) ** 2 / 8
