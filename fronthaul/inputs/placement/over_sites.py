"""Where to put NFPs over real sites. Nothing here is random.

Centres of demand (weighted k-means) are a start, but they ignore that all NFPs share one channel
and that each can take only so much. So a local search then moves one NFP at a time to where
steps 1 and 2 would admit more.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fronthaul.model.problem import Limits
from fronthaul.model.scenario import HEIGHT_M, POWER_W, Radio, Sc
from fronthaul.radio.channel import Floats, path_gain

Indices = NDArray[np.intp]

_LLOYD_ROUNDS = 12
_DENSE_PAIRS = 1_000_000  # up to here, a table of all distances is quicker than importing scipy

# The search is bounded by its work and not by a clock, so every machine gives the same answer.
_SEARCH_PAIRS = 4_000_000  # SCs times NFPs
_SEARCH_WORK = 8_000_000  # SCs times positions tried
_STEPS = (0.5, 0.5, 0.35, 0.25, 0.25, 0.18, 0.12, 0.08, 0.05)  # of the spacing between NFPs
_JUMPS = 4  # unserved sites that an NFP tries at each turn
_COMPASS = np.array([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
_GOLDEN = (math.sqrt(5) - 1) / 2


def place_nfps(
    scs: Sequence[Sc], count: int, limits: Limits, radio: Radio
) -> list[tuple[float, float]]:
    """Positions for `count` equal NFPs, to the metre, from west to east."""
    ground = np.array([(sc.x_m, sc.y_m) for sc in scs], dtype=float)
    rates = np.array([sc.rate_mbps for sc in scs])
    centres = _centres_of_demand(ground, rates, count).round()
    if len(scs) * count <= _SEARCH_PAIRS:
        centres = _Search(ground, rates, centres, limits, radio).run()
    return sorted((x + 0.0, y + 0.0) for x, y in centres.tolist())


def _centres_of_demand(ground: Floats, rates: Floats, count: int) -> Floats:
    spots, spot_of = np.unique(ground, axis=0, return_inverse=True)
    weights = np.full(len(spots), 1e-9)  # a site that asks for nothing counts too
    weights += np.bincount(spot_of.ravel(), rates)
    if count >= len(spots):
        return np.concatenate([spots, _spares(spots, count - len(spots))])
    centres = np.array(_halve(spots, weights, count))
    for _ in range(_LLOYD_ROUNDS):
        nearest = _nearest(spots, centres)
        mass = np.bincount(nearest, weights, count)
        for axis in (0, 1):
            moment = np.bincount(nearest, weights * spots[:, axis], count)
            np.divide(moment, mass, out=centres[:, axis], where=mass > 0)
    return spots[_nearest(centres, spots)]  # the middle of two towns may be empty


def _halve(spots: Floats, weights: Floats, count: int) -> list[Floats]:
    """Cut across the longer side, again and again, into `count` parts of about equal demand."""
    if count == 1:
        return [weights @ spots / weights.sum()]
    order = np.argsort(spots[:, np.ptp(spots, axis=0).argmax()], kind="stable")
    low, sums = count // 2, weights[order].cumsum()
    cut = int(np.searchsorted(sums, sums[-1] * low / count)) + 1
    cut = min(max(cut, low), len(spots) - (count - low))
    parts = ((order[:cut], low), (order[cut:], count - low))
    return [centre for part, n in parts for centre in _halve(spots[part], weights[part], n)]


def _spares(spots: Floats, count: int) -> Floats:
    """NFPs beyond one for each spot wait on a wide spiral, where they disturb little."""
    turns = np.arange(count)
    radius = np.hypot(*np.ptp(spots, axis=0)) / 2 + 3 * HEIGHT_M * np.sqrt(turns + 1)
    angle = 2 * math.pi * _GOLDEN * turns
    middle = (spots.min(axis=0) + spots.max(axis=0)) / 2
    spiral: Floats = middle + np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    return spiral


def _nearest(points: Floats, targets: Floats) -> Indices:
    if len(points) * len(targets) <= _DENSE_PAIRS:
        return np.asarray(_distances_m(points, targets).argmin(axis=1))
    from scipy.spatial import KDTree

    return np.asarray(KDTree(targets).query(points)[1], dtype=np.intp)


def _distances_m(points: Floats, targets: Floats) -> Floats:
    east, north = points[:, :1] - targets[:, 0], points[:, 1:] - targets[:, 1]
    distances: Floats = np.sqrt(east * east + north * north)
    return distances


class _Search:
    def __init__(
        self, ground: Floats, rates: Floats, centres: Floats, limits: Limits, radio: Radio
    ) -> None:
        self.ground, self.rates, self.centres = ground, rates, centres
        self.limits, self.radio = limits, radio
        self.received_w = np.array([self._received_w(centre[None])[0] for centre in centres])
        self.best = self.received_w.argmax(axis=0)
        self.total_w = self.received_w.sum(axis=0)
        self.everyone = np.arange(len(ground))
        best_w = self.received_w[self.best, self.everyone]
        self.score, self.served = self._admit(self.best, best_w, self.total_w)

    def run(self) -> Floats:
        count, span = len(self.centres), np.ptp(self.ground, axis=0)
        # Beyond a few heights an NFP serves nobody, however far apart the sites are.
        spacing_m = min(max(span.max() / math.sqrt(count), HEIGHT_M), 5 * HEIGHT_M)
        # An NFP just outside the sites still serves their edge, and disturbs the rest less.
        low, high = self.ground.min(axis=0) - HEIGHT_M, self.ground.max(axis=0) + HEIGHT_M
        turns = _SEARCH_WORK // (len(self.ground) * (len(_COMPASS) + _JUMPS))
        for turn in range(min(turns, count * len(_STEPS))):
            sweep, nfp = divmod(turn, count)
            steps = self.centres[nfp] + _COMPASS * spacing_m * _STEPS[sweep]
            tries = np.concatenate([steps.clip(low, high), self._unserved_spots(turn)])
            self._move(nfp, tries.round())
        return self.centres

    def _unserved_spots(self, turn: int) -> Floats:
        """A few, spread evenly over the demand that is not met, and different at each turn."""
        unmet = np.where(self.served, 0, self.rates).cumsum()
        shares = (np.arange(turn * _JUMPS, (turn + 1) * _JUMPS) + 1) * _GOLDEN % 1
        spots: Floats = self.ground[np.searchsorted(unmet, shares * unmet[-1])]
        return spots

    def _move(self, nfp: int, tries: Floats) -> None:
        """Put the NFP at the best of these positions, if that is better than where it is."""
        others_w = self.total_w - self.received_w[nfp]
        own, rival = self.best == nfp, self.best.copy()
        without = self.received_w[:, own]
        without[nfp] = 0
        rival[own] = without.argmax(axis=0)
        rival_w = np.where(rival == nfp, 0, self.received_w[rival, self.everyone])
        for centre, here_w in zip(tries, self._received_w(tries), strict=True):
            best, total_w = np.where(here_w > rival_w, nfp, rival), others_w + here_w
            score, served = self._admit(best, np.maximum(here_w, rival_w), total_w)
            if score > self.score * (1 + 1e-6):  # last bits, which differ by CPU, decide nothing
                self.score, self.served, self.best, self.total_w = score, served, best, total_w
                self.centres[nfp], self.received_w[nfp] = centre, here_w

    def _received_w(self, centres: Floats) -> Floats:
        ground_m = _distances_m(centres, self.ground)
        return POWER_W * path_gain(ground_m, np.array(HEIGHT_M), self.radio)

    def _admit(
        self, best: Indices, best_w: Floats, total_w: Floats
    ) -> tuple[float, NDArray[np.bool_]]:
        """Steps 1 and 2 over whole arrays, with each queue cut at the first SC that does not fit.

        The score is the admitted rate. Better links add a little, so that level ground has a slope.
        """
        noise_w = 10 ** (self.radio.noise_dbm / 10) / 1000
        sinr = best_w / (np.maximum(total_w - best_w, 0) + noise_w)
        usable = np.flatnonzero((sinr >= 10 ** (self.radio.sinr_min_db / 10)) & (self.rates > 0))
        efficiency = np.log1p(sinr) / math.log(2)
        queue = usable[np.lexsort((-efficiency[usable], best[usable]))]
        need_mhz = self.rates[queue] / efficiency[queue]
        head = np.searchsorted(best[queue], best[queue])  # where each SC's queue begins
        used_mhz = need_mhz.cumsum()
        fits = used_mhz - (used_mhz - need_mhz)[head] <= self.limits.bandwidth_mhz
        admitted = queue[fits & (np.arange(len(queue)) - head < self.limits.max_links)]
        served = np.zeros(len(self.rates), dtype=bool)
        served[admitted] = True
        quality = efficiency[admitted] / (1 + efficiency[admitted])
        return float((self.rates[admitted] * (1 + 0.05 * quality)).sum()), served
