"""What the mother remembers for controllers: recent events, and the last committed outcome."""

import itertools
from collections import deque

from fronthaul.model.problem import Decision, Objective
from nodes.mother.round import Round
from nodes.protocol.control_messages import Cause, Finished, MembershipChange, Roster

_MAX_EVENTS = 2000


class Journal:
    def __init__(self, algorithm: str, objective: Objective) -> None:
        self.roster: Roster | None = None
        self.events_total = 0
        self.rounds_measured = 0
        self._algorithm, self._objective = algorithm, objective
        self._events: deque[MembershipChange | Finished] = deque(maxlen=_MAX_EVENTS)
        self._decision: Decision | None = None

    def membership(self, name: str, cause: Cause, now_s: float) -> None:
        self._add(MembershipChange(now_s, name, cause))

    def finished(self, done: Round, now_s: float) -> None:
        decision, view = done.decision, done.view
        if done.is_survey or decision != self._decision:
            self._decision = decision
            self.roster = Roster(
                done.number,
                view.scenario,
                {name: entry.peer.incarnation for name, entry in view.entries.items()},
                {
                    view.scs[link.sc]: (view.nfps[link.nfp], link.rate_mbps)
                    for link in decision.links
                },
                self._algorithm,
                self._objective,
                decision.bound_mbps,
                decision.bound_cells,
                decision.optimal,
                now_s - done.opened_s,
            )
        measured = not done.is_survey
        self.rounds_measured += measured
        self._add(Finished(now_s, measured, done.parts_s(now_s)))

    def events_after(self, seen: int) -> tuple[MembershipChange | Finished, ...]:
        unseen = max(0, self.events_total - seen)
        return tuple(itertools.islice(reversed(self._events), unseen))[::-1]

    def _add(self, event: MembershipChange | Finished) -> None:
        self._events.append(event)
        self.events_total += 1
