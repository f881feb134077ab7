"""The odds that a detection is an object's rather than false: Pd g / lambda, pair by pair."""

import math
from typing import NamedTuple

import numpy as np

from catalog.arrays import Floats, Ints
from catalog.compiled import kernel, routine
from catalog.inference.astrometric_errors import density
from catalog.sky.tangent import axes, carried, offset, triple

ODD_MAG_SHARE = 0.005
"""The share of magnitudes that tell nothing of their object: eclipses, flares, blends and blunders."""
MOST_LEVERAGE = 0.999
"""An observation that alone decides a fit would leave no prediction at all when taken out."""


class Expected(NamedTuple):
    """What objects should look like in exposures."""

    direction: Floats
    covariance: Floats
    mag: Floats
    mag_variance: Floats
    efficiency: Floats
    detectable: Floats


class Detected(NamedTuple):
    """Detections, and the false ones that they compete with."""

    direction: Floats
    covariance: Floats
    mag: Floats
    mag_variance: Floats
    tail: Floats
    density: Floats
    """Of false detections, per steradian."""
    mag_scale: Floats
    """The chance that this magnitude is detected, over its density among false detections."""
    any_mag: Floats
    """Its density among all detections, over that among false ones."""


@kernel
def likelihood_ratios(expected: Expected, rows: Ints, detected: Detected, columns: Ints) -> Floats:
    """Pd g / lambda for each pair of an expectation and a detection."""
    ratios = np.empty(len(rows))
    for pair in range(len(rows)):
        row, column = rows[pair], columns[pair]
        at, seen = triple(expected.direction, row), triple(detected.direction, column)
        east, north = offset(at, seen)
        measured = carried(triple(detected.covariance, column), seen, at)
        place = density(east, north, triple(expected.covariance, row), measured, detected.tail[column])

        if math.isnan(detected.mag[column]):
            brightness = max(expected.detectable[row], ODD_MAG_SHARE)
        elif math.isnan(expected.mag[row]):
            brightness = detected.any_mag[column]
        else:
            variance = expected.mag_variance[row] + detected.mag_variance[column]
            surprise = min((detected.mag[column] - expected.mag[row]) ** 2 / (2 * variance), 100.0)
            usual = math.exp(-surprise) / math.sqrt(2 * math.pi * variance) * detected.mag_scale[column]
            brightness = (1 - ODD_MAG_SHARE) * usual + ODD_MAG_SHARE * detected.any_mag[column]
        ratios[pair] = max(expected.efficiency[row] * place * brightness / detected.density[column], 1e-30)
    return ratios


@kernel
def residuals(predicted: Floats, direction: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Observed less predicted, east and north at the observation, and the chi-squared of each."""
    away, chi2 = np.empty((len(predicted), 2)), np.empty(len(predicted))
    for n in range(len(predicted)):
        x, y = offset(triple(direction, n), triple(predicted, n))
        ee, en, nn = triple(covariance, n)
        away[n, 0], away[n, 1] = -x, -y
        chi2[n] = (nn * x * x - 2 * en * x * y + ee * y * y) / (ee * nn - en * en)
    return away, chi2


@routine
def leave_out(
    predicted: Floats, spread: Floats, rows: Ints, direction: Floats, covariance: Floats, trust: Floats
) -> None:
    """Turn these rows of a fit's predictions into those it would make without each row's observation.

    With P the prediction's covariance, R the observation's as it was weighted, and
    G = R (R - P)^-1, the residual grows by the factor G and the covariance becomes G P.
    """
    for n, row in enumerate(rows):
        at, seen = triple(predicted, row), triple(direction, n)
        r_ee, r_en, r_nn = carried(triple(covariance, n), seen, at)
        r_ee, r_en, r_nn = r_ee / trust[n], r_en / trust[n], r_nn / trust[n]
        p_ee, p_en, p_nn = triple(spread, row)

        # The leverage is the larger eigenvalue of R^-1 P.
        determinant = r_ee * r_nn - r_en * r_en
        half_trace = (r_nn * p_ee - 2 * r_en * p_en + r_ee * p_nn) / (2 * determinant)
        leverage = half_trace + math.sqrt(max(half_trace**2 - (p_ee * p_nn - p_en * p_en) / determinant, 0.0))
        if leverage > MOST_LEVERAGE:
            scale = MOST_LEVERAGE / leverage
            p_ee, p_en, p_nn = p_ee * scale, p_en * scale, p_nn * scale

        d_ee, d_en, d_nn = r_ee - p_ee, r_en - p_en, r_nn - p_nn
        inverse = 1 / (d_ee * d_nn - d_en * d_en)
        g_ee, g_en = (r_ee * d_nn - r_en * d_en) * inverse, (r_en * d_ee - r_ee * d_en) * inverse
        g_ne, g_nn = (r_en * d_nn - r_nn * d_en) * inverse, (r_nn * d_ee - r_en * d_en) * inverse
        spread[row, 0] = g_ee * p_ee + g_en * p_en
        spread[row, 1] = g_ee * p_en + g_en * p_nn
        spread[row, 2] = g_ne * p_en + g_nn * p_nn

        x, y = offset(at, seen)
        x, y = x - g_ee * x - g_en * y, y - g_ne * x - g_nn * y
        east, north = axes(at)
        scale = 1 / math.sqrt(1 + x * x + y * y)
        for axis in range(3):
            predicted[row, axis] = (at[axis] + x * east[axis] + y * north[axis]) * scale
        spread[row, 0], spread[row, 1], spread[row, 2] = carried(
            triple(spread, row), at, triple(predicted, row)
        )
