"""Sites that lie far from all the others, as a lost minus sign puts them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fronthaul.inputs.sites.projection import arc_m, in_space

_MOST_SHARE = 0.02  # more sites than this, or than two, are another town
# A stray is beyond one of these: so many times the radius of the other sites, and so many metres.
_FAR = ((10, 50_000), (3, 500_000))
# Or, however many there are, beyond these, if a change of sign or a swap puts it among the others.
_MIRRORED_TIMES, _MIRRORED_M = 3, 5_000
# Or beyond the first two of these, and the third from any other that is.
_SCATTERED, _MOST_SCATTERED = (10, 500_000, 50_000), 20

Floats = NDArray[np.float64]


def find_strays(x: Sequence[float], y: Sequence[float], *, on_earth: bool) -> dict[int, float]:
    """For each stray, by its index, how many metres it is from the middle of the sites."""
    if len(x) < 3:
        return {}
    east, north = np.array(x), np.array(y)
    points = in_space(east, north) if on_earth else np.column_stack([east, north])
    middle = np.median(points, axis=0)
    away_m = np.linalg.norm(points - middle, axis=1)
    is_stray = np.zeros(len(x), dtype=bool)
    if on_earth:
        slips = ((-east, north), (east, -north), (-east, -north), (north, east))
        mended_m = np.min([np.linalg.norm(in_space(*s) - middle, axis=1) for s in slips], axis=0)
        is_suspect = away_m > np.maximum(_MIRRORED_TIMES * mended_m / 2, _MIRRORED_M)
        if 2 * is_suspect.sum() < len(x):
            radius_m = _radius_m(away_m[~is_suspect])
            is_among = mended_m <= 2 * radius_m
            is_stray = is_suspect & is_among & (away_m > _MIRRORED_TIMES * radius_m)
    is_stray[~is_stray] = _are_scattered(points[~is_stray], away_m[~is_stray])
    is_stray |= away_m > _radius_m(away_m[~is_stray])
    return {
        index: arc_m(float(away_m[index])) if on_earth else float(away_m[index])
        for index in np.flatnonzero(is_stray).tolist()
    }


def _are_scattered(points: Floats, away_m: Floats) -> NDArray[np.bool_]:
    """Sites far beyond a gap, if no two are near each other, as those of another town would be."""
    ordered_m = np.sort(away_m)[-min(len(away_m) // 3, _MOST_SCATTERED) - 1 :]
    times, metres, apart_m = _SCATTERED
    gaps = np.flatnonzero(ordered_m[1:] > np.maximum(times * ordered_m[:-1], metres))
    is_beyond: NDArray[np.bool_] = away_m > ordered_m[gaps[0] if gaps.size else -1]
    pairs = itertools.combinations(points[is_beyond], 2)
    return is_beyond & all(math.dist(one, other) > apart_m for one, other in pairs)


def _radius_m(away_m: Floats) -> float:
    """How far the sites reach, without the few that are far beyond all the others."""
    if len(distinct := np.unique(away_m)) > 2:  # the sectors of one mast count as one site
        away_m = distinct
    count = len(away_m)
    most = 0 if count < 3 else max(1 if count < 8 else 2, int(_MOST_SHARE * count))
    radius_m, *outer = np.sort(away_m)[-most - 1 :].tolist()
    for each_m in outer:
        if not any(each_m > max(times * radius_m, metres) for times, metres in _FAR):
            radius_m = each_m
    return float(radius_m)
