"""Osculating elements about the Sun, on the ecliptic and equinox of J2000, as JPL and the MPC give them.

They are held by perihelion distance and time, which every conic has. States are heliocentric, in ICRS axes.
They agree with Horizons' within 1e-9 au and degrees, and a round trip moves a state by under 1e-11 au.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from catalog.arrays import Columns, Floats
from catalog.compiled import routine
from catalog.sky.directions import ARCSEC, dot, wrap_ra
from catalog.sky.ephemeris import GM_SUN
from catalog.sky.kepler import propagate, universal_functions

_OBLIQUITY = 84_381.448 * ARCSEC
"""That of IAU 1976, which defines the ecliptic of published elements."""
ECLIPTIC_TO_ICRS = Rotation.from_rotvec([_OBLIQUITY, 0.0, 0.0]).as_matrix()


@dataclass(frozen=True)
class Elements(Columns):
    """Where the node or the perihelion is undefined, the angles are some that give the right state."""

    perihelion_au: Floats
    eccentricity: Floats
    inclination_deg: Floats
    node_deg: Floats
    perihelion_argument_deg: Floats
    days_since_perihelion: Floats
    """At the epoch of the state. `to_elements` counts from the nearest passage, which may be to come."""

    @property
    def semimajor_axis_au(self) -> Floats:
        """Negative for a hyperbola, and infinite for a parabola."""
        with np.errstate(divide="ignore"):
            return self.perihelion_au / (1 - self.eccentricity)

    @property
    def mean_anomaly_deg(self) -> Floats:
        """Negative before perihelion."""
        return mean_motion_deg_per_day(self.semimajor_axis_au) * self.days_since_perihelion


def mean_motion_deg_per_day(semimajor_axis_au: Floats) -> Floats:
    """Kepler's third law. A mean anomaly divided by this is the days since perihelion."""
    radians_per_day: Floats = np.sqrt(GM_SUN / np.abs(semimajor_axis_au) ** 3)
    return np.degrees(radians_per_day)


def to_states(elements: Elements) -> Floats:
    """The state at perihelion, moved on to the epoch."""
    angles = np.radians([elements.inclination_deg, elements.node_deg, elements.perihelion_argument_deg])
    toward, ahead = _axes_in_plane(*angles)
    speed = np.sqrt(GM_SUN * (1 + elements.eccentricity) / elements.perihelion_au)
    position, velocity = elements.perihelion_au[:, None] * toward, speed[:, None] * ahead
    at_perihelion = np.hstack([position @ ECLIPTIC_TO_ICRS.T, velocity @ ECLIPTIC_TO_ICRS.T])
    return propagate(at_perihelion, elements.days_since_perihelion).state


def to_elements(state: Floats) -> Elements:
    """The conic that touches each state."""
    position, velocity = state[:, :3] @ ECLIPTIC_TO_ICRS, state[:, 3:] @ ECLIPTIC_TO_ICRS
    pole = np.cross(position, velocity)
    apse = np.cross(velocity, pole) / GM_SUN - position / np.linalg.norm(position, axis=1, keepdims=True)
    eccentricity = np.linalg.norm(apse, axis=1)
    perihelion_au = dot(pole, pole) / (GM_SUN * (1 + eccentricity))

    inclination = np.arctan2(np.hypot(pole[:, 0], pole[:, 1]), pole[:, 2])
    node = np.arctan2(pole[:, 0], -pole[:, 1])
    to_node, past_node = _axes_in_plane(inclination, node, np.zeros_like(node))
    argument = np.arctan2(dot(apse, past_node), dot(apse, to_node))

    toward, ahead = _axes_in_plane(inclination, node, argument)
    days = np.empty(len(state))
    _days_since_perihelion(perihelion_au, eccentricity, dot(position, toward), dot(position, ahead), days)
    node_deg, argument_deg = wrap_ra(np.degrees([node, argument]))
    return Elements(perihelion_au, eccentricity, np.degrees(inclination), node_deg, argument_deg, days)


def _axes_in_plane(inclination: Floats, node: Floats, argument: Floats) -> tuple[Floats, Floats]:
    """Unit vectors in the orbit's plane: at this angle past the node, and a quarter turn further."""
    to_node = np.column_stack([np.cos(node), np.sin(node), np.zeros_like(node)])
    tilt = np.cos(inclination)
    past_node = np.column_stack([-tilt * np.sin(node), tilt * np.cos(node), np.sin(inclination)])
    cos, sin = np.cos(argument)[:, None], np.sin(argument)[:, None]
    return cos * to_node + sin * past_node, cos * past_node - sin * to_node


@routine
def _days_since_perihelion(q: Floats, e: Floats, x: Floats, y: Floats, days: Floats) -> None:
    """From perihelion, x = q - GM G_2 and y = h G_1. Unlike the mean anomaly, this is smooth at e = 1."""
    for row in range(len(days)):
        beta = GM_SUN * (1 - e[row]) / q[row]
        g1, g2 = y[row] / math.sqrt(GM_SUN * q[row] * (1 + e[row])), (q[row] - x[row]) / GM_SUN
        rate = math.sqrt(abs(beta))
        if beta > 0:
            s = math.atan2(rate * g1, 1 - beta * g2) / rate
        else:
            s = math.asinh(rate * g1) / rate if beta < 0 else g1
        days[row] = q[row] * g1 + GM_SUN * universal_functions(beta, s)[3]
