"""What SCs receive from NFPs, and the SINR that follows, as arrays with a row for each SC.

No row depends on another, so an SC that works alone gets the very numbers that a planner does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fronthaul.model.scenario import Nfp, Radio, Sc
from fronthaul.radio.antenna import dish_gain
from fronthaul.radio.channel import Floats, Indices, path_gain, sinr

_MAX_ANGLES = 1_000_000  # held at once


class Transmitters(NamedTuple):
    """NFPs as columns. Each field may instead have a row for each SC."""

    x_m: Floats
    y_m: Floats
    height_m: Floats
    power_w: Floats

    @classmethod
    def of(cls, nfps: Sequence[Nfp]) -> "Transmitters":
        rows = [(nfp.x_m, nfp.y_m, nfp.height_m, nfp.power_w) for nfp in nfps]
        return cls(*np.array(rows, dtype=float).T.copy())

    def only(self, places: Indices) -> "Transmitters":
        return Transmitters(*(column[places] for column in self))


def ground_positions(nodes: Sequence[Sc] | Sequence[Nfp]) -> Floats:
    return np.array([(node.x_m, node.y_m) for node in nodes], dtype=float)


def channel_numbers(nfps: Sequence[Nfp]) -> Indices | None:
    """The NFPs' channels, renumbered from 0. None if they all share one."""
    numbers: dict[int, int] = {}
    column = [numbers.setdefault(nfp.channel, len(numbers)) for nfp in nfps]
    return np.array(column, dtype=np.intp) if len(numbers) > 1 else None


def received_power_w(ground: Floats, nfps: Transmitters, radio: Radio) -> Floats:
    """What each SC would receive from each NFP without a dish."""
    east, north = ground[:, :1] - nfps.x_m, ground[:, 1:] - nfps.y_m
    return path_gain(np.sqrt(east * east + north * north), nfps.height_m, radio) * nfps.power_w


def directions(ground: Floats, nfps: Transmitters) -> Floats:
    """Unit vectors from SCs to NFPs, indexed by SC, then axis, then NFP."""
    east, north = nfps.x_m - ground[:, :1], nfps.y_m - ground[:, 1:]
    scale = 1 / np.sqrt(east * east + north * north + nfps.height_m * nfps.height_m)
    return np.stack([east * scale, north * scale, nfps.height_m * scale], axis=1)


def candidate_sinr(
    ground: Floats, nfps: Transmitters, channels: Indices | None, radio: Radio
) -> tuple[Indices | None, Floats]:
    """Each SC's candidates, in order of NFP, and its SINR at each. None stands for all NFPs."""
    received_w = received_power_w(ground, nfps, radio)
    limit, count = radio.candidate_limit, received_w.shape[1]
    candidates = None if limit is None or limit >= count else _strongest(received_w, limit)
    powers_w = signal_and_interference_w(ground, nfps, channels, radio, received_w, candidates)
    return candidates, sinr(*powers_w, radio)


def signal_and_interference_w(
    ground: Floats,
    nfps: Transmitters,
    channels: Indices | None,
    radio: Radio,
    received_w: Floats,
    aimed: Indices | None,
) -> tuple[Floats, Floats]:
    """As each SC aims at each of the NFPs in its row of `aimed`, or at all of them."""
    if radio.beamwidth_deg is None:
        others_w = _from_others_w(received_w, channels)
        if aimed is None:
            return received_w, others_w
        rows = np.arange(len(aimed))[:, None]
        return received_w[rows, aimed], others_w[rows, aimed]
    if aimed is None:
        aimed = np.tile(np.arange(received_w.shape[1]), (len(ground), 1))
    towards = directions(ground, nfps)
    step = 1 + _MAX_ANGLES // (1 + received_w.size)
    parts = [
        _through_dish_w(received_w, towards, aimed[:, start : start + step], channels, radio)
        for start in range(0, aimed.shape[1], step)
    ]
    signal_w, interference_w = np.concatenate(parts, axis=2)
    return signal_w, interference_w


def _through_dish_w(
    received_w: Floats, towards: Floats, aimed: Indices, channels: Indices | None, radio: Radio
) -> tuple[Floats, Floats]:
    assert radio.beamwidth_deg is not None
    rows, places = np.arange(len(aimed))[:, None], np.arange(aimed.shape[1])
    gain = dish_gain(towards[rows, :, aimed] @ towards, radio.beamwidth_deg)
    signal_w = gain[rows, places, aimed] * received_w[rows, aimed]
    gain[rows, places, aimed] = 0
    if channels is not None:
        gain *= channels[aimed][:, :, None] == channels
    return signal_w, (gain @ received_w[:, :, None])[:, :, 0]


def _from_others_w(received_w: Floats, channels: Indices | None) -> Floats:
    """For each NFP, the power of the others on its channel."""
    if channels is None:
        total_w: Floats = received_w.sum(axis=1, keepdims=True)
    else:
        bins = np.arange(len(received_w))[:, None] * (channels.max() + 1) + channels
        total_w = np.bincount(bins.ravel(), received_w.ravel()).astype(float)[bins]
    return total_w - received_w


def _strongest(received_w: Floats, count: int) -> Indices:
    """The places of each row's strongest, in order. Among equals the first listed is taken."""
    least_w = np.partition(received_w, -count, axis=1)[:, -count, None]
    taken = received_w >= least_w
    if np.count_nonzero(taken) > count * len(received_w):
        equal = received_w == least_w
        room = count - np.count_nonzero(taken & ~equal, axis=1, keepdims=True)
        taken &= ~equal | (equal.cumsum(axis=1) <= room)
    places: Indices = np.flatnonzero(taken) % received_w.shape[1]
    return places.reshape(-1, count)
