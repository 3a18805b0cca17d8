"""The messages by which a controller watches and changes a fleet. A reply echoes the nonce."""

from typing import Literal

from msgspec import Struct

from broker.envelope import CONTROL, Body
from fronthaul.model.problem import Objective
from fronthaul.model.scenario import Amount, Metres, Scenario
from nodes.protocol.messages import MOTHER, NFP, PLANNER, SC, Serial

Cause = Literal["closed", "silence", "joined"]


class Event(Struct, frozen=True, array_like=True, tag=True):
    """An entry of the mother's journal. Times are on her monotonic clock."""

    at_s: float


class MembershipChange(Event, frozen=True):
    """A node came, came back or changed (`joined`), or was lost."""

    name: str
    cause: Cause


class Finished(Event, frozen=True):
    """A round got its last acknowledgement."""

    measured: bool  # asked for by a controller, not by a change
    parts_s: tuple[float, float, float, float]  # steps 1, 2 and 3, and the commit


class Roster(Struct, frozen=True, array_like=True):
    """The members, and what the mother has committed for them."""

    revision: int
    scenario: Scenario
    incarnations: dict[str, int]
    links: dict[str, tuple[str, float]]  # for each served SC, its NFP and its rate
    algorithm: str
    objective: Objective
    bound_mbps: float | None
    bound_cells: int | None
    optimal: bool
    round_s: float  # of the round that brought this about


class Poll(Body, frozen=True):
    """Asks the mother for her `MotherStatus`. The other fields count only if `term` is hers."""

    senders = frozenset({CONTROL, PLANNER})
    nonce: Serial
    term: Serial | None = None
    events_seen: Serial = 0
    revision_seen: Serial | None = None
    rounds_wanted: Serial | None = None  # measured rounds in all, so that asking twice adds none


class MotherStatus(Body, frozen=True):
    senders = frozenset({MOTHER})
    nonce: Serial
    pid: int
    now_s: float
    settled: bool  # the last finished round was of the present members
    rounds_measured: int
    events_total: int
    events: tuple[MembershipChange | Finished, ...]  # those new to the asker, if still kept
    roster: Roster | None  # once settled, unless the asker has it


class Probe(Body, frozen=True):
    """Asks a node for its `Holding`."""

    senders = frozenset({CONTROL})
    nonce: Serial


class SetDemand(Probe, frozen=True):
    rate_mbps: Amount


class Move(Probe, frozen=True):
    x_m: Metres
    y_m: Metres


class Holding(Body, frozen=True):
    """What a node itself holds: the rate of its link to each far end."""

    senders = frozenset({SC, NFP})
    nonce: Serial
    pid: int
    links_mbps: dict[str, float]
    dropped: dict[str, int]
