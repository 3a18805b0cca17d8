"""Faults as users write them, and drawn at random for `--chaos`."""

import math
import random
from collections.abc import Collection
from typing import Literal, NamedTuple, cast, get_args

from broker.envelope import BROKER
from fronthaul.errors import InputError
from fronthaul.model.scenario import Scenario
from fronthaul.model.validation import suggest
from nodes.protocol.messages import MOTHER, PLANNER

Kind = Literal["kill", "restart", "freeze", "thaw", "cut", "heal"]

UNDO: dict[Kind, Kind] = {"kill": "restart", "freeze": "thaw", "cut": "heal"}

_MEAN_GAP_S = 1.0
_OUTAGE_S = (0.2, 2.5)  # both shorter and longer than the silence that counts as death


class Fault(NamedTuple):
    kind: Kind
    target: str
    at_s: float

    def __str__(self) -> str:
        return f"{self.kind}:{self.target}@{self.at_s:.10g}"


def parse_fault(spec: str, targets: Collection[str]) -> Fault:
    """Read `KIND:TARGET@SECONDS`. Without `@SECONDS`, the fault is at once."""
    kind, colon, rest = spec.partition(":")
    if not colon:
        raise InputError(f"the fault {spec!r} is not KIND:TARGET@SECONDS, as in kill:nfp-2@0.5")
    if kind not in get_args(Kind):
        hint = suggest(kind, get_args(Kind)) or f"; there are {', '.join(get_args(Kind))}"
        raise InputError(f"the fault {spec!r} has the unknown kind {kind!r}{hint}")
    target, at, seconds = rest.rpartition("@")
    if not at or (rest in targets and target not in targets):  # an id may hold an @
        target, seconds = rest, "0"
    if target not in targets:
        raise InputError(f"the fault {spec!r} has an unknown target{suggest(target, targets)}")
    try:
        at_s = float(seconds)
    except ValueError:
        at_s = math.nan
    if not 0 <= at_s < math.inf:
        raise InputError(f"the fault {spec!r} needs a time in seconds, finite and at least 0")
    return Fault(cast(Kind, kind), target, at_s)


def draw_chaos(scenario: Scenario, seconds: float, seed: int) -> list[Fault]:
    """About one outage a second, which may overlap. Each is undone by the end."""
    rng = random.Random(seed)
    pools = [
        [nfp.id for nfp in scenario.nfps],
        [sc.id for sc in scenario.scs],
        [MOTHER, BROKER, PLANNER],
    ]
    faults: list[Fault] = []
    busy_until_s: dict[str, float] = {}
    at_s = rng.uniform(0, min(seconds / 2, _MEAN_GAP_S))
    while at_s < seconds:
        (pool,) = rng.choices(pools, weights=(2, 1, 1))
        target, kind = rng.choice(pool), rng.choice(list(UNDO))
        end_s = min(seconds, at_s + rng.uniform(*_OUTAGE_S))
        if at_s > busy_until_s.get(target, -1):
            busy_until_s[target] = end_s + 0.01
            faults += [
                Fault(kind, target, round(at_s, 2)),
                Fault(UNDO[kind], target, round(end_s, 2)),
            ]
        at_s += rng.expovariate(1 / _MEAN_GAP_S)
    return sorted(faults, key=lambda fault: fault.at_s)
