"""A view: one fixed set of members, numbered as they would be in a scenario file."""

import math
from collections.abc import Iterable

from fronthaul.model.audit import within
from fronthaul.model.problem import Link
from fronthaul.model.scenario import Scenario
from fronthaul.radio.links import Reach, limits_of
from nodes.mother.membership import Entry
from nodes.mother.settings import Settings
from nodes.protocol.messages import JoinNfp, JoinSc, NfpSnapshot, Report, Request


class View:
    """Its first round is a survey, from which the mother learns which SC asks which NFP."""

    def __init__(
        self, survey_round: int, entries: Iterable[Entry], settings: Settings, before: "View | None"
    ) -> None:
        self.survey_round = survey_round
        ranked = sorted(entries, key=lambda entry: (entry.join.rank, entry.peer.name))
        scs = [entry.join for entry in ranked if isinstance(entry.join, JoinSc)]
        nfps = tuple(entry.join.record for entry in ranked if isinstance(entry.join, JoinNfp))
        flying = {nfp.id for nfp in nfps}
        links = tuple(link for sc in scs for link in sc.links or () if link.nfp in flying)
        self.scenario = Scenario(
            backhaul_mbps=settings.backhaul_mbps,
            radio=settings.radio,
            nfps=nfps,
            scs=tuple(sc.record for sc in scs),
            links=links if settings.measured else None,
        )
        self.entries = {entry.peer.name: entry for entry in ranked}
        self.scs = tuple(sc.record.id for sc in scs)
        self.nfps = tuple(nfp.id for nfp in nfps)
        self.index = {name: n for names in (self.scs, self.nfps) for n, name in enumerate(names)}
        self.limits = tuple(map(limits_of, nfps))
        self.sky = NfpSnapshot(settings.radio, nfps)
        self.sky_version: int = (
            before.sky_version if before and before.sky == self.sky else survey_round
        )
        # From the survey:
        self.asks: dict[str, Link | None] = {}
        self.askers: dict[str, tuple[str, ...]] = {}
        self._reach: dict[str, Reach] = {}

    def record_request(self, sc: str, request: Request) -> bool:
        """Keep an SC's answer to the survey. False if it makes no sense."""
        ends = [link.nfp for link in request.reach]
        asked = next((link for link in request.reach if link.nfp == request.nfp), None)
        sound = all(
            link.sc == self.index[sc]
            and link.nfp < len(self.nfps)
            and link.rate_mbps > 0
            and link.bandwidth_mhz > 0
            and (link.sinr_db is None or link.sinr_db >= self.sky.radio.sinr_min_db)
            for link in request.reach
        )
        if not sound or ends != sorted(set(ends)) or (ends and asked is None):
            return False
        self.asks[sc], self._reach[sc] = asked, request.reach
        self.entries[sc].sky_version = self.sky_version
        return True

    def close_survey(self) -> None:
        askers: list[list[str]] = [[] for _ in self.nfps]
        for sc in self.scs:
            if link := self.asks[sc]:
                askers[link.nfp].append(sc)
        self.askers = dict(zip(self.nfps, map(tuple, askers), strict=True))

    def is_sound(self, nfp: str, report: Report) -> bool:
        """Whether the report has this NFP's requests, and admits only what it may."""
        index, admitted = self.index[nfp], report.admitted
        limits = self.limits[index]
        return (
            report.asked == tuple(self._reach[sc] for sc in self.askers[nfp])
            and all(
                link.nfp == index
                and link.sc < len(self.scs)
                and link == self.asks[self.scs[link.sc]]
                for link in admitted
            )
            and len({link.sc for link in admitted}) == len(admitted) <= limits.max_links
            and within(math.fsum(link.bandwidth_mhz for link in admitted), limits.bandwidth_mhz)
        )
