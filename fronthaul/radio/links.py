"""From a scenario to its usable links. An SC and the planner both use `find_links`."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fronthaul.model.problem import Limits, Link, Problem
from fronthaul.model.scenario import MIN_RATE_MBPS, MeasuredLink, Nfp, Radio, Sc, Scenario
from fronthaul.radio.channel import Floats, Indices, spectral_efficiency
from fronthaul.radio.reception import (
    Transmitters,
    candidate_sinr,
    channel_numbers,
    ground_positions,
)

Reach = tuple[Link, ...]
Progress = Callable[[int], object]
_Found = tuple[Indices, Floats]

_BLOCK_PAIRS = 12_000  # pairs held at once: the temporaries stay in the CPU's cache
_TASK_PAIRS = 4_000_000  # pairs in one thread's task, and between two calls of `progress`

# The last bits of exp and arctan differ between CPUs. Rounding keeps them from deciding a tie.
SINR_DECIMALS = 6
_SINR_MAX_DB = 300.0


def build_problem(
    scenario: Scenario, *, floor_db: float | None = None, progress: Progress | None = None
) -> Problem:
    """The scenario's problem. A `floor_db` below the SINR limit keeps weaker links too."""
    radio = scenario.radio
    reach = find_links(
        scenario.scs, scenario.nfps, radio, scenario.links, floor_db=floor_db, progress=progress
    )
    limits = tuple(map(limits_of, scenario.nfps))
    return Problem(reach, limits, scenario.backhaul_mbps, radio.sinr_min_db)


def limits_of(nfp: Nfp) -> Limits:
    return Limits(nfp.bandwidth_mhz, nfp.max_links)


def links_of_sc(
    sc: Sc, nfps: Sequence[Nfp], radio: Radio, measured: Iterable[MeasuredLink] | None
) -> Reach:
    """One SC's usable links, as it works them out in a fleet. It is SC number 0."""
    return find_links([sc], nfps, radio, measured)[0]


def find_links(
    scs: Sequence[Sc],
    nfps: Sequence[Nfp],
    radio: Radio,
    measured: Iterable[MeasuredLink] | None,
    *,
    first: int = 0,
    floor_db: float | None = None,
    progress: Progress | None = None,
) -> list[Reach]:
    """For each SC, numbered from `first`, the links that carry a rate and meet the SINR limit.

    `progress` is told how many more SCs are done.
    """
    floor_db = radio.sinr_min_db if floor_db is None else floor_db
    if measured is not None:
        links = _measured(scs, nfps, measured, first)
    elif scs and nfps:
        links = _modelled(
            scs, len(nfps), _strong_pairs(scs, nfps, radio, floor_db, progress), first
        )
    else:
        links = []
    reach: list[list[Link]] = [[] for _ in scs]
    for link in links:
        if link.rate_mbps >= MIN_RATE_MBPS and (link.sinr_db is None or link.sinr_db >= floor_db):
            reach[link.sc - first].append(link)
    return [tuple(row) for row in reach]


def link_from_sinr(sc: int, nfp: int, rate_mbps: float, weight: float, sinr_db: float) -> Link:
    # The ratio is the efficiency itself: rate / bandwidth would differ in the last bit, and
    # so shuffle SCs that share a mast.
    efficiency = spectral_efficiency(sinr_db)
    value = rate_mbps if weight == 1 else weight * rate_mbps
    return Link(sc, nfp, rate_mbps, rate_mbps / efficiency, efficiency, sinr_db, value)


def _measured(
    scs: Sequence[Sc], nfps: Sequence[Nfp], rows: Iterable[MeasuredLink], first: int
) -> list[Link]:
    sc_index = {sc.id: index for index, sc in enumerate(scs, first)}
    nfp_index = {nfp.id: index for index, nfp in enumerate(nfps)}
    links = []
    for row in rows:
        if row.nfp not in nfp_index:  # not in the fleet just now
            continue
        sc, nfp = sc_index[row.sc], nfp_index[row.nfp]
        rate = scs[sc - first].rate_mbps if row.rate_mbps is None else row.rate_mbps
        weight = scs[sc - first].weight
        if row.bandwidth_mhz is not None:
            ratio = rate / row.bandwidth_mhz
            links.append(Link(sc, nfp, rate, row.bandwidth_mhz, ratio, row.sinr_db, weight * rate))
        elif row.sinr_db is not None:
            links.append(link_from_sinr(sc, nfp, rate, weight, row.sinr_db))
    return sorted(links, key=lambda link: (link.sc, link.nfp))


def _modelled(scs: Sequence[Sc], nfp_count: int, found: _Found, first: int) -> list[Link]:
    # Made in one pass, and sharing their equal numbers, links lie close together in memory. The
    # algorithms visit them out of order, so at 100,000 SCs the CPU's cache sets their speed.
    numbers = list(range(nfp_count))
    rates = {sc.rate_mbps: sc.rate_mbps for sc in scs}
    rows, columns = np.divmod(found[0], nfp_count)
    return [
        link_from_sinr(first + sc, numbers[nfp], rates[scs[sc].rate_mbps], scs[sc].weight, sinr_db)
        for sc, nfp, sinr_db in zip(rows.data, columns.data, found[1].data, strict=True)
    ]


def _strong_pairs(
    scs: Sequence[Sc], nfps: Sequence[Nfp], radio: Radio, floor_db: float, progress: Progress | None
) -> _Found:
    """The pairs, numbered row by row, whose SINR may reach the floor, and that SINR in dB.

    Any NFP may interfere with every SC, so all pairs are visited, a block at a time.
    """
    ground, transmitters, channels = (
        ground_positions(scs),
        Transmitters.of(nfps),
        channel_numbers(nfps),
    )
    nearly_floor = 10 ** ((max(floor_db, -_SINR_MAX_DB) - 1e-3) / 10)
    block = max(1, _BLOCK_PAIRS // len(nfps))

    def survey(rows: range) -> list[_Found]:
        found = []
        for start in rows[::block]:
            here = ground[start : min(start + block, rows.stop)]
            candidates, ratios = candidate_sinr(here, transmitters, channels, radio)
            strong = pairs = np.flatnonzero(ratios >= nearly_floor)
            if candidates is not None:
                pairs = strong // ratios.shape[1] * len(nfps) + candidates.flat[strong]
            found.append((pairs + start * len(nfps), ratios.flat[strong]))
        if progress:
            progress(len(rows))
        return found

    size = max(1, _TASK_PAIRS // len(nfps))
    tasks = [range(start, min(start + size, len(scs))) for start in range(0, len(scs), size)]
    if len(tasks) == 1:
        found = survey(tasks[0])
    else:
        with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
            found = [part for parts in pool.map(survey, tasks) for part in parts]
    pairs, ratios = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
    levels_db = np.minimum((10 * np.log10(ratios)).round(SINR_DECIMALS), _SINR_MAX_DB)
    return pairs, levels_db
