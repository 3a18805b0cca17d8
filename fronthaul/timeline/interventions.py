"""How a real fleet departs from its mission: by faults, and by a user's own moves and demands."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec.structs import replace

from fronthaul.model.scenario import Nfp
from fronthaul.timeline.mission import Moment
from fronthaul.timeline.track import AIRBORNE_M, Position


class Interventions(NamedTuple):
    down: frozenset[str] = frozenset()
    shifts_m: Mapping[str, Position] = {}  # of an NFP's whole track: east, north and up
    demands_mbps: Mapping[str, float] = {}

    def applied_to(self, moment: Moment) -> Moment:
        if not any(self):
            return moment
        scenario = replace(
            moment.scenario,
            nfps=tuple(map(self.shifted, moment.scenario.nfps)),
            scs=tuple(
                replace(sc, rate_mbps=self.demands_mbps.get(sc.id, sc.rate_mbps))
                for sc in moment.scenario.scs
            ),
        )
        up = {*moment.sorties, *(sc.id for sc in scenario.scs)} - self.down
        sorties = {nfp: sortie for nfp, sortie in moment.sorties.items() if nfp in up}
        return Moment(moment.t_s, scenario.only(up), sorties)

    def shifted(self, nfp: Nfp) -> Nfp:
        if nfp.id not in self.shifts_m:
            return nfp
        east_m, north_m, up_m = self.shifts_m[nfp.id]
        height_m = max(AIRBORNE_M, nfp.height_m + up_m)
        return replace(
            nfp, x_m=(nfp.x_m or 0) + east_m, y_m=(nfp.y_m or 0) + north_m, height_m=height_m
        )
