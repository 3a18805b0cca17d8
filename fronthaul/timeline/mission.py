"""A mission: a scenario that changes over time. Simulations and real fleets both follow it."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from msgspec.structs import replace

from fronthaul.errors import InputError
from fronthaul.model.scenario import Nfp, Scenario
from fronthaul.timeline.battery import Base, Sortie, Station
from fronthaul.timeline.relief import schedule
from fronthaul.timeline.track import AIRBORNE_M

MAX_STEPS = 1_000_000


class Moment(NamedTuple):
    t_s: float
    scenario: Scenario  # with the NFPs that are on station, and nothing of their past or future
    sorties: Mapping[str, Sortie]  # of each of those NFPs

    def relieved_since(self, before: "Moment") -> set[str]:
        """The NFPs on station at both moments whose drone has changed, and so lost its links."""
        return {nfp for nfp, now in self.sorties.items() if before.sorties.get(nfp, now) is not now}


class Mission:
    def __init__(
        self,
        scenario: Scenario,
        duration_s: float,
        step_s: float = 1.0,
        base: Base | None = None,
        spares: int | Literal["auto"] = "auto",
    ) -> None:
        self.scenario, self.duration_s, self.step_s, self.base = scenario, duration_s, step_s, base
        self.step_count = count_steps(duration_s, step_s)
        self.stations = [Station(nfp, duration_s, base) for nfp in scenario.nfps]
        self.sorties, self.spares, self.empty_s = schedule(self.stations, duration_s, base, spares)
        self._sorties_of: dict[str, list[Sortie]] = {nfp.id: [] for nfp in scenario.nfps}
        for sortie in self.sorties:
            self._sorties_of[sortie.nfp].append(sortie)
        self._still = at_rest(scenario)
        self._traffic = {n: sc.traffic for n, sc in enumerate(scenario.scs) if sc.traffic}

    @property
    def energy_wh(self) -> float:
        return math.fsum(sortie.energy_wh for sortie in self.sorties)

    def time_s(self, step: int) -> float:
        return round(float(step * self.step_s), 9)  # so that the third step of 0.1 s is at 0.3

    def moments(self) -> Iterator[Moment]:
        return (self.at(self.time_s(step)) for step in range(self.step_count))

    def at(self, t_s: float) -> Moment:
        scs = list(self._still.scs)
        for index, traffic in self._traffic.items():
            if passed := bisect_right(traffic, (t_s, math.inf)):
                scs[index] = replace(scs[index], rate_mbps=traffic[passed - 1][1])
        nfps, sorties = [], {}
        for nfp, station in zip(self._still.nfps, self.stations, strict=True):
            sortie = self._sortie_at(nfp.id, t_s)
            if sortie and (flying := _flying(nfp, station, t_s)):
                nfps.append(flying)
                sorties[nfp.id] = sortie
        links = self._still.links
        if links and len(nfps) < len(self.stations):
            links = tuple(link for link in links if link.nfp in sorties)
        scenario = replace(self._still, nfps=tuple(nfps), scs=tuple(scs), links=links)
        return Moment(t_s, scenario, sorties)

    def start(self) -> Scenario:
        """What a fleet is launched with: the first moment, and the NFPs that are not up yet."""
        first = self.at(0).scenario
        flying = {nfp.id: nfp for nfp in first.nfps}
        nfps = tuple(flying.get(nfp.id, nfp) for nfp in self._still.nfps)
        return replace(self._still, nfps=nfps, scs=first.scs)

    def grounded_at_start(self) -> frozenset[str]:
        """The NFPs that do not transmit at the first moment."""
        return frozenset(self._sorties_of.keys() - self.at(0).sorties.keys())

    def batteries(self, t_s: float) -> dict[str, float]:
        """The share left of each battery that is on station."""
        return {
            station.nfp.id: station.charge(sortie.arrive_s, t_s)
            for station in self.stations
            if station.nfp.battery_wh is not None
            and (sortie := self._sortie_at(station.nfp.id, t_s))
        }

    def _sortie_at(self, nfp: str, t_s: float) -> Sortie | None:
        sorties = self._sorties_of[nfp]
        sortie = sorties[bisect_right(sorties, t_s, key=lambda sortie: sortie.arrive_s) - 1]
        return sortie if sortie.leave_s is None or t_s < sortie.leave_s else None


def count_steps(duration_s: float, step_s: float) -> int:
    """Steps are at 0, `step_s`, and so on, up to and including the duration."""
    intervals = duration_s / step_s * (1 + 1e-12)  # 0.3 / 0.1 is a little less than 3
    if intervals >= MAX_STEPS + 1:
        raise InputError(
            f"{duration_s:g} s in steps of {step_s:g} s is {intervals:.3g} steps, and the limit "
            f"is {MAX_STEPS:,}; raise --step-s, or shorten --duration-s"
        )
    return int(intervals) + 1


def at_rest(scenario: Scenario) -> Scenario:
    """The scenario as written, without its tracks, traffic and batteries."""
    return replace(
        scenario,
        nfps=tuple(
            replace(nfp, track=None, battery_wh=None, hover_w=None) for nfp in scenario.nfps
        ),
        scs=tuple(replace(sc, traffic=None) if sc.traffic else sc for sc in scenario.scs),
    )


def _flying(nfp: Nfp, station: Station, t_s: float) -> Nfp | None:
    """The NFP where its track has it, or None if that is on the ground."""
    if not station.nfp.track:
        return nfp
    x_m, y_m, height_m = station.track.position(t_s)
    return replace(nfp, x_m=x_m, y_m=y_m, height_m=height_m) if height_m >= AIRBORNE_M else None
