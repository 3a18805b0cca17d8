"""Sites that lie far from all the others, as a lost minus sign puts them."""

from collections.abc import Sequence

import numpy as np

from fronthaul.inputs.sites.projection import arc_m, in_space

_MOST_SHARE = 0.02  # more sites than this, or than two, are another town
# A stray is beyond one of these: so many times the radius of the other sites, and so many metres.
_FAR = ((10, 50_000), (3, 500_000))
_FAR_IF_MIRRORED = 3, 5_000  # where a change of sign, or a swap, would put it among the others


def find_strays(x: Sequence[float], y: Sequence[float], *, on_earth: bool) -> dict[int, float]:
    """For each stray, by its index, how many metres it is from the middle of the sites."""
    count = len(x)
    if count < 3:
        return {}
    east, north = np.array(x), np.array(y)
    points = in_space(east, north) if on_earth else np.column_stack([east, north])
    middle = np.median(points, axis=0)
    away_m = np.linalg.norm(points - middle, axis=1)
    most = max(1 if count < 8 else 2, int(_MOST_SHARE * count))
    order = np.argsort(away_m, kind="stable")
    outer, radius_m = order[-most:], away_m[order[-most - 1]]
    mirrored_m = np.full(most, np.inf)
    if on_earth:
        lon, lat = east[outer], north[outer]
        slips = [in_space(-lon, lat), in_space(lon, -lat), in_space(-lon, -lat), in_space(lat, lon)]
        mirrored_m = np.linalg.norm(np.array(slips) - middle, axis=2).min(axis=0)
    strays = {}
    for index, fixed_m in zip(outer.tolist(), mirrored_m.tolist(), strict=True):
        limits = (*_FAR, _FAR_IF_MIRRORED) if fixed_m <= 2 * radius_m else _FAR
        if any(away_m[index] > max(times * radius_m, metres) for times, metres in limits):
            chord_m = float(away_m[index])
            strays[index] = arc_m(chord_m) if on_earth else chord_m
        else:
            radius_m = away_m[index]
    return strays
