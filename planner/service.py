"""The planner as a process of a fleet. It is never on a round's path."""

import math
from collections.abc import Sequence

from broker.envelope import CONTROL, Body, Peer
from fronthaul.errors import InputError, RunError
from fronthaul.model.problem import Problem, with_handover_cost
from fronthaul.model.result import Result
from fronthaul.radio.links import build_problem
from nodes.machine import Machine, Send
from nodes.protocol.control_messages import MotherStatus, Poll, Probe, Roster
from nodes.protocol.messages import MOTHER, PLANNER, Serial
from planner.methods import run_method


class Compare(Body, frozen=True):
    """Asks the planner to fetch the inputs of a mother's last decision, and to solve them."""

    senders = frozenset({CONTROL})
    nonce: Serial
    mother: str = MOTHER  # the one who leads


class PlannerReply(Body, frozen=True):
    """Answers `Compare`, or with no results a `Probe`."""

    senders = frozenset({PLANNER})
    nonce: Serial
    pid: int
    snapshot: tuple[int, int] | None  # the mother's incarnation, and the roster's revision
    results: dict[str, Result]


def problem_of(roster: Roster) -> Problem:
    """The problem that the fleet decided, worked out afresh, so that it can be replayed."""
    scenario = roster.scenario
    scs = {sc.id: index for index, sc in enumerate(scenario.scs)}
    nfps = {nfp.id: index for index, nfp in enumerate(scenario.nfps)}
    held = {scs[sc]: nfps[nfp] for sc, nfp in roster.held.items()}
    return with_handover_cost(build_problem(scenario), held, roster.handover_cost_mbps)


class PlannerMachine(Machine):
    """The asker repeats `Compare` until it is answered, which makes up for lost messages."""

    accepts = Compare | Probe | MotherStatus

    def __init__(self, me: Peer, methods: Sequence[str], time_limit_s: float, pid: int = 0) -> None:
        super().__init__(me, pid)
        self._methods, self._time_limit_s = methods, time_limit_s
        self._asked: tuple[int, str] | None = None  # the latest nonce, and who sent it
        self._snapshot: tuple[int, int] | None = None
        self._results: dict[str, Result] = {}

    def tick(self, now_s: float) -> list[Send]:
        self.due_s = math.inf
        return []

    def handle(self, sender: Peer, message: Body, now_s: float) -> list[Send]:
        if isinstance(message, Probe):
            return [Send((sender.address,), PlannerReply(message.nonce, self.pid, None, {}))]
        if isinstance(message, Compare):
            self._asked = message.nonce, sender.address
            return [Send((message.mother,), Poll(message.nonce))]
        if not isinstance(message, MotherStatus) or not message.rosters or self._asked is None:
            return self.drop("stale")
        nonce, asker = self._asked
        if message.nonce != nonce:
            return self.drop("stale")
        roster = message.rosters[-1]
        if (snapshot := (sender.incarnation, roster.revision)) != self._snapshot:
            self._snapshot, self._results = snapshot, self._solve(roster)
        return [Send((asker,), PlannerReply(nonce, self.pid, snapshot, self._results))]

    def _solve(self, roster: Roster) -> dict[str, Result]:
        scenario, results = roster.scenario, {}
        problem = problem_of(roster)
        for name in self._methods:
            try:
                result = run_method(name, scenario, problem, roster.objective, self._time_limit_s)
            except (InputError, RunError) as error:  # a user's own method; the others still count
                result = Result(status="skipped", reason=str(error))
            results[name] = result
            self.note("solved", method=name, status=result.status, seconds=result.seconds)
        return results
