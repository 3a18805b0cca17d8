"""The leader's members and links, kept up to date from her journal."""

import math
from typing import NamedTuple

from nodes.protocol.control_messages import Finished, MembershipChange, Roster, TookOver

Links = dict[str, tuple[str, float]]  # for each served SC, its NFP and its rate


class Joined(NamedTuple):
    incarnation: int
    joined_s: float


class Replica:
    def __init__(self) -> None:
        self.members: dict[str, Joined] = {}
        self.lost: set[str] = set()  # members once, and known not to be now
        self.last_cause: dict[str, str] = {}  # of each node's latest loss
        self.links: Links = {}
        self.leader: str | None = None  # the last who was seen to take over
        self.took_over_s = -math.inf
        self._awaited: set[str] = set()  # an earlier leader's members, until the first round
        self._is_first_round = False

    def on_takeover(self, event: TookOver, mother: str) -> None:
        self._awaited |= self.members.keys()
        self.members, self._is_first_round = {}, True
        self.leader, self.took_over_s = mother, event.at_s

    def on_membership(self, event: MembershipChange) -> None:
        if event.cause == "joined":
            self.members[event.name] = Joined(event.incarnation, event.at_s)
            self.lost.discard(event.name)
        else:
            self.members.pop(event.name, None)
            self.lost.add(event.name)
            self.last_cause[event.name] = event.cause

    def absent_since_takeover(self) -> set[str]:
        """An earlier leader's members that have not joined this one, before her first round."""
        return self._awaited and self._awaited - self.members.keys()

    def on_round(self, event: Finished) -> list[tuple[str, str]]:
        """Give the round's handovers, each as the NFP before and the NFP after."""
        links = self.links
        handovers = [
            (links[sc][0], link[0])
            for sc, link in event.changed.items()
            if link and sc in links and links[sc][0] != link[0]
        ]
        for sc, link in event.changed.items():
            if link:
                links[sc] = link
            else:
                links.pop(sc, None)
        if self._is_first_round:  # she counts her changes from what her own members held
            self.lost |= self.absent_since_takeover()
            self.links = {sc: link for sc, link in links.items() if sc in self.members}
            self._awaited, self._is_first_round = set(), False
        return handovers

    def align(self, roster: Roster, *, settled: bool) -> None:
        """Make up for events that the journal no longer held."""
        links = roster.association.links
        self.links = {sc: (link.nfp, link.rate_mbps) for sc, link in links.items()}
        if settled or not (self.members or self._is_first_round):
            before, opened_s = self.members, roster.finished_s - roster.round_s
            self.members = {
                name: known
                if (known := before.get(name)) and known.incarnation == incarnation
                else Joined(incarnation, opened_s)
                for name, incarnation in roster.incarnations.items()
            }
            self.lost = (self.lost | before.keys()) - self.members.keys()
