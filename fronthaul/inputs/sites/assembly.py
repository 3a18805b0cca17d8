"""From sites and links to a scenario. A notice says how each thing they left open was set."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from msgspec.structs import replace

from fronthaul.algorithms.registry import ALGORITHMS, run_offline
from fronthaul.command import notice
from fronthaul.errors import InputError
from fronthaul.inputs.placement.fleet_size import size_fleet
from fronthaul.inputs.placement.matern import MAX_NFPS
from fronthaul.inputs.placement.over_sites import place_nfps
from fronthaul.inputs.sites.projection import centre, to_plane, worst_stretch
from fronthaul.inputs.sites.site_file import Site, Sites, coordinates
from fronthaul.inputs.sites.table import counted, quoted
from fronthaul.model.problem import Limits, sum_rate_mbps
from fronthaul.model.scenario import HEIGHT_M, POWER_W, RATES_MBPS, Nfp, Origin, Sc, Scenario
from fronthaul.radio.links import build_problem

MAX_STRETCH = 0.001
_QUICK_PAIRS = 100_000_000  # SCs times NFPs


class Demands(NamedTuple):
    """What an SC demands if its file does not say: one rate, or else the paper's mix."""

    rate_mbps: float | None
    seed: int


def on_one_plane(scs: Sites, nfps: Sites) -> tuple[Origin | None, Sites, Sites]:
    """Both lists with positions in metres, about the middle of the SCs."""
    placed = [sites for sites in (scs, nfps) if sites.sites and sites.sites[0].position]
    if len({sites.on_earth for sites in placed}) > 1:
        earth, plane = ("--sites", "--nfp-sites")[:: 1 if scs.on_earth else -1]
        raise InputError(
            f"{earth} has latitude and longitude, but {plane} has metres on a plane; "
            "name its projection with --crs"
        )
    if not placed or not placed[0].on_earth:
        return None, scs, nfps
    origin = centre(*coordinates(placed[0]), scs.crs or nfps.crs)
    scs, nfps = _projected(scs, origin, "SC"), _projected(nfps, origin, "NFP")
    return origin, scs, nfps


def make_scs(sites: Sequence[Site], ids: Sequence[str], demands: Demands) -> tuple[Sc, ...]:
    gaps = sum("rate" not in site.values for site in sites)
    rows = max(site.number for site in sites)
    if demands.rate_mbps is None:  # drawn by row, so that a district keeps its demands when cut out
        fallback = np.random.default_rng(demands.seed).choice(RATES_MBPS, rows).tolist()
        source = f"the paper's mix of 30 to 150 Mbps (--seed {demands.seed}; see --rate-mbps)"
    else:
        fallback, source = [demands.rate_mbps] * rows, f"--rate-mbps {demands.rate_mbps:g}"
    if gaps:
        notice(f"the demand of {counted(gaps, 'SC')} is not in the file, and comes from {source}")
    elif demands.rate_mbps is not None:
        notice("--rate-mbps is not used: the file has every SC's demand (see --columns rate=)")
    return tuple(
        Sc(
            id=id_,
            name=site.name or None,
            x_m=site.position[0] if site.position else None,
            y_m=site.position[1] if site.position else None,
            rate_mbps=site.values.get("rate", fallback[site.number - 1]),
        )
        for site, id_ in zip(sites, ids, strict=True)
    )


def make_nfps(sites: Sequence[Site], ids: Sequence[str], limits: Limits) -> tuple[Nfp, ...]:
    return tuple(
        Nfp(
            id=id_,
            x_m=site.position[0] if site.position else None,
            y_m=site.position[1] if site.position else None,
            height_m=site.values.get("height", HEIGHT_M),
            power_w=site.values.get("power", POWER_W),
            bandwidth_mhz=site.values.get("bandwidth", limits.bandwidth_mhz),
            max_links=int(site.values.get("links", limits.max_links)),
        )
        for site, id_ in zip(sites, ids, strict=True)
    )


def with_placed_nfps(scenario: Scenario, count: int | Literal["auto"], limits: Limits) -> Scenario:
    """The scenario with NFPs where its demand is."""
    taken = {sc.id for sc in scenario.scs}

    def place(count: int) -> Scenario:
        if count > MAX_NFPS:
            raise InputError(f"the number of NFPs must be from 1 to {MAX_NFPS:,}, not {count}")
        spots = place_nfps(scenario.scs, count, limits, scenario.radio)
        names = (f"nfp-{number}" for number in range(1, count + len(taken) + 1))
        ids = [name for name in names if name not in taken][:count]
        sites = [Site(number=n, id="", position=spot) for n, spot in enumerate(spots, 1)]
        return replace(scenario, nfps=make_nfps(sites, ids, limits))

    return _sized(place, len(scenario.scs), limits) if count == "auto" else place(count)


class _CrowdedError(Exception):
    """More NFPs served no more."""


def _sized(place: Callable[[int], Scenario], sc_count: int, limits: Limits) -> Scenario:
    """Follow the paper's formula for as long as it helps.

    Over dense sites it runs away: more NFPs interfere more, so that each SC needs more bandwidth,
    so that it asks for more NFPs.
    """
    tried: list[tuple[float, Scenario]] = []

    def place_if_better(count: int) -> Scenario:
        if count * sc_count > _QUICK_PAIRS:
            notice(f"trying {count:,} NFPs, which takes a while; --nfp N or --near is quicker")
        scenario = place(count)
        problem = build_problem(replace(scenario, backhaul_mbps=scenario.demand_mbps))
        served_mbps = sum_rate_mbps(run_offline(ALGORITHMS["mdm2s"], problem).links)
        if tried and served_mbps <= tried[-1][0]:
            raise _CrowdedError(f"; the paper's formula asks for {count:,}, which serve no more")
        tried.append((served_mbps, scenario))
        return scenario

    try:
        sized, reason = size_fleet(place_if_better, sc_count, limits.max_links), ""
    except _CrowdedError as crowded:
        sized, reason = tried[-1][1], str(crowded)
    notice(f"--nfp auto placed {counted(len(sized.nfps), 'NFP')}{reason}")
    return sized


def _projected(sites: Sites, origin: Origin, noun: str) -> Sites:
    if not sites.on_earth:
        return sites
    x_m, y_m = to_plane(origin, *coordinates(sites))
    away_m = np.hypot(x_m, y_m)
    if (stretch := worst_stretch(float(away_m.max()))) > MAX_STRETCH:
        far = sites.sites[int(away_m.argmax())]
        which = quoted(far.id or far.name) if far.id or far.name else f"number {far.number}"
        notice(
            f"the {noun} {which} is {away_m.max() / 1000:,.0f} km from the middle of the sites, "
            f"where distances may be {stretch:.2%} too long. Check its position, or cut out a "
            "district with --near"
        )
    moved = zip(sites.sites, x_m, y_m, strict=True)
    return Sites(sites=tuple(replace(site, position=(x, y)) for site, x, y in moved))
