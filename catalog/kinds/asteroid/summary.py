"""An orbit as people read it: osculating elements about the Sun, on the ecliptic of J2000."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from catalog.arrays import Floats
from catalog.kinds.base import States
from catalog.sky.elements import Elements, to_elements
from catalog.sky.ephemeris import Body, body_states

NUDGE = 1e-3
"""Errors come from nudging each part of the state by this share of its own error."""
V_LESS_BAND = {
    "U": -1.3,
    "B": -0.8,
    "V": 0.0,
    "R": 0.4,
    "I": 0.8,
    "Y": 0.7,
    "J": 1.2,
    "H": 1.4,
    "K": 1.7,
    "u": -2.0,
    "g": -0.35,
    "r": 0.14,
    "i": 0.32,
    "z": 0.26,
    "y": 0.32,
    "w": -0.13,
    "C": 0.4,
    "G": 0.28,
    "c": -0.05,
    "o": 0.33,
}
"""The colours of an average asteroid, near those that the Minor Planet Center uses."""


def colour_terms(band: NDArray[Any]) -> Floats:
    """What turns a magnitude in each band into one in V. ADES may name the system first: Pr, Lg."""
    names, place = np.unique(band.astype(str), return_inverse=True)
    terms = [
        V_LESS_BAND.get(name[-1:] if len(name) == 2 and name[0] in "ALPS" else name, 0.0) for name in names
    ]
    return np.array(terms)[place]


def describe(states: States, mag: Floats, band: NDArray[Any]) -> dict[str, Floats]:
    """The columns of `asteroid_fits`."""
    state = states.state[:, :6] - body_states(Body.SUN, states.epoch_mjd)
    elements, (q_err, e_err, i_err) = to_elements(state), _errors(state, states.covariance[:, :6, :6])
    bound = np.where(elements.eccentricity < 1, 1.0, np.nan)
    return {
        "a": elements.semimajor_axis_au * bound,
        "e": elements.eccentricity,
        "i": elements.inclination_deg,
        "node": elements.node_deg,
        "peri": elements.perihelion_argument_deg,
        "mean_anomaly": np.mod(elements.mean_anomaly_deg, 360) * bound,
        "q": elements.perihelion_au,
        "perihelion_mjd": states.epoch_mjd - elements.days_since_perihelion,
        "q_err": q_err,
        "e_err": e_err,
        "i_err": i_err,
        "h": mag + colour_terms(band),
        "slope": states.state[:, 6],
        "slope_err": np.sqrt(states.covariance[:, 6, 6]),
    }


def _errors(state: Floats, covariance: Floats) -> Floats:
    """Of the perihelion distance, the eccentricity and the inclination."""

    def shape(elements: Elements) -> Floats:
        return np.stack([elements.perihelion_au, elements.eccentricity, elements.inclination_deg])

    sigma = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    nudged = state[:, None] + NUDGE * sigma[:, None] * np.eye(6)
    change = (
        shape(to_elements(nudged.reshape(-1, 6))).reshape(3, -1, 6) - shape(to_elements(state))[:, :, None]
    )
    correlation = covariance / (sigma[:, :, None] * sigma[:, None])
    variance = np.einsum("kni,nij,knj->kn", change, correlation, change)
    errors: Floats = np.sqrt(np.abs(variance)) / NUDGE
    return errors
