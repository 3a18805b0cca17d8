"""The air-to-ground channel of Al-Hourani et al.: the paper's equations (1), (2) and (4)."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from fronthaul.model.scenario import Environment, Radio

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Real = TypeVar("Real", float, Floats)  # the equations take one pair, or arrays of them

LIGHT_M_PER_S = 299_792_458.0


class Terrain(NamedTuple):
    """An environment's line-of-sight curve and its losses on top of free space."""

    alpha: float
    beta: float
    los_loss_db: float
    nlos_loss_db: float


TERRAINS: dict[Environment, Terrain] = {
    "suburban": Terrain(4.88, 0.43, 0.1, 21),
    "urban": Terrain(9.61, 0.16, 1, 20),
    "dense-urban": Terrain(12.08, 0.11, 1.6, 23),
    "high-rise": Terrain(27.23, 0.08, 2.3, 34),
}


def los_probability(elevation_deg: Real, terrain: Terrain) -> Real:
    """Equation (1)."""
    return 1 / (1 + terrain.alpha * _exp(-terrain.beta * (elevation_deg - terrain.alpha)))


def path_gain(ground_m: Real, height_m: Real, radio: Radio) -> Real:
    """Equation (2), with exponent 2, as the share of the sent power that arrives."""
    terrain = TERRAINS[radio.environment]
    los = los_probability(_atan2(height_m, ground_m) * (180 / math.pi), terrain)
    excess_db = terrain.nlos_loss_db + los * (terrain.los_loss_db - terrain.nlos_loss_db)
    gain_at_1_m = (LIGHT_M_PER_S / (4 * math.pi * radio.carrier_ghz * 1e9)) ** 2
    free_space = gain_at_1_m / (ground_m * ground_m + height_m * height_m)
    gain: Real = free_space * _exp(excess_db * (-math.log(10) / 10))
    return gain


def sinr(signal_w: Real, interference_w: Real, radio: Radio) -> Real:
    """Equation (4)."""
    noise_w = 10 ** (radio.noise_dbm / 10) / 1000
    return signal_w / (interference_w + noise_w)


def spectral_efficiency(sinr_db: float) -> float:
    """Shannon's log2(1 + SINR), in Mbps per MHz."""
    return math.log1p(10 ** (sinr_db / 10)) / math.log(2)


def coverage_radius_m(height_m: float, max_loss_db: float, radio: Radio) -> float:
    """The ground distance at which the path loss reaches `max_loss_db`."""
    near, far = 0.0, 1e8
    while far - near > 1e-6:
        middle = (near + far) / 2
        if path_gain(np.array(middle), np.array(height_m), radio) >= 10 ** (-max_loss_db / 10):
            near = middle
        else:
            far = middle
    return near


def _exp(x: Real) -> Real:
    return math.exp(x) if type(x) is float else np.exp(x)


def _atan2(y: Real, x: Real) -> Real:
    return math.atan2(y, x) if type(x) is float else np.arctan2(y, x)
