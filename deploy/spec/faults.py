"""Faults as users write them, and drawn at random for `--chaos`."""

import math
import random
from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple, cast, get_args

from broker.envelope import BROKER, STANDBY_BROKER
from fronthaul.errors import InputError
from fronthaul.model.scenario import Scenario
from fronthaul.model.validation import suggest
from nodes.protocol.messages import MOTHER, PLANNER, STANDBY_MOTHER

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
    known_kind = parse_kind(kind, f"the fault {spec!r}")
    target, at, seconds = rest.rpartition("@")
    if not at or (rest in targets and target not in targets):  # an id may hold an @
        target, seconds = rest, "0"
    check_target(target, targets, f"the fault {spec!r}")
    try:
        at_s = float(seconds)
    except ValueError:
        at_s = math.nan
    if not 0 <= at_s < math.inf:
        raise InputError(f"the fault {spec!r} needs a time in seconds, finite and at least 0")
    return Fault(known_kind, target, at_s)


def parse_kind(kind: str, whose: str = "the fault") -> Kind:
    if kind not in get_args(Kind):
        hint = suggest(kind.lower(), get_args(Kind)) or f"; there are {', '.join(get_args(Kind))}"
        raise InputError(f"{whose} has the unknown kind {kind!r}{hint}")
    return cast(Kind, kind)


def check_target(target: str, targets: Collection[str], whose: str = "the fault") -> None:
    if target not in targets:
        raise InputError(f"{whose} has the unknown target {target!r}{suggest_id(target, targets)}")


def suggest_id(name: str, known: Collection[str]) -> str:
    """The tail of an error message about an unknown id. Its case is the likeliest slip."""
    if name in (STANDBY_MOTHER, STANDBY_BROKER) and MOTHER in known:
        return f"; only a fleet with --standby has {name}"
    folded = {each.casefold(): each for each in known}
    if name.casefold() in folded:
        return f"; did you mean {folded[name.casefold()]!r}?"
    return suggest(name.lower() if name.isupper() else name, known)


def why_pointless(kind: Kind, target: str, state: str, *, is_cut: bool) -> str | None:
    """Why the fault would do nothing to a process that is running, frozen or exited."""
    if kind in ("kill", "freeze", "thaw") and state == "exited":
        return f"{target!r} is down; restart it first"
    if (kind, state) == ("freeze", "frozen"):
        return f"{target!r} is frozen already"
    if (kind, state) == ("thaw", "running"):
        return f"{target!r} is not frozen" + ("; it is cut off, so heal it" if is_cut else "")
    if kind == "cut" and is_cut:
        return f"{target!r} is cut off already"
    if kind == "heal" and not is_cut:
        hint = {"frozen": "; it is frozen, so thaw it", "exited": "; it is down, so restart it"}
        return f"{target!r} is not cut off{hint.get(state, '')}"
    return None


def check_sequence(faults: Iterable[Fault]) -> None:
    """Refuse a fault that would do nothing after those before it."""
    effects = {"kill": "exited", "restart": "running", "freeze": "frozen", "thaw": "running"}
    states: dict[str, str] = {}
    cut: set[str] = set()
    for fault in sorted(faults, key=lambda fault: fault.at_s):
        kind, target, _ = fault
        if reason := why_pointless(
            kind, target, states.get(target, "running"), is_cut=target in cut
        ):
            raise InputError(f"the fault {str(fault)!r} would do nothing: {reason}")
        if kind in effects:
            states[target] = effects[kind]
        else:
            cut ^= {target}


def draw_chaos(
    scenario: Scenario, seconds: float, seed: int, *, standby: bool = False
) -> list[Fault]:
    """About one outage a second, which may overlap. Each is undone by the end."""
    rng = random.Random(seed)
    pools = [
        [nfp.id for nfp in scenario.nfps],
        [sc.id for sc in scenario.scs],
        [MOTHER, BROKER, PLANNER, *((STANDBY_MOTHER, STANDBY_BROKER) if standby else ())],
    ]
    faults: list[Fault] = []
    busy_until_s: dict[str, float] = {}
    at_s = rng.uniform(0, min(seconds / 2, _MEAN_GAP_S))
    while at_s < seconds:
        (pool,) = rng.choices(pools, weights=(2, 1, 2 if standby else 1))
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
