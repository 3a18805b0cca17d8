"""The processes of a fleet, and the command line of each. A node is told only of itself."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import msgspec
from msgspec import Struct
from msgspec.structs import asdict

from broker.emulation import LinkModel
from broker.envelope import BROKER
from fronthaul.algorithms.registry import ALGORITHMS
from fronthaul.model.problem import Objective
from fronthaul.model.scenario import MeasuredLink, Nfp, Sc, Scenario
from nodes.flags import check_node_name
from nodes.protocol.messages import MOTHER, NFP, PLANNER, SC
from nodes.protocol.timing import Timing
from planner.commands.serve import COMPARED_METHODS
from planner.methods import DEFAULT_TIME_LIMIT_S


class Options(Struct, frozen=True, kw_only=True):
    """How a fleet runs, beyond its scenario."""

    timing: Timing
    algorithm: str = "mdm2s"
    objective: Objective = "rate"
    link: LinkModel = LinkModel()
    seed: int = 1
    methods: tuple[str, ...] = COMPARED_METHODS
    time_limit_s: float = DEFAULT_TIME_LIMIT_S


class Process(Struct, frozen=True):
    """`python -m MODULE ARGS`, less the flags that say where the broker, keys and log are."""

    id: str
    role: str
    module: str
    args: tuple[str, ...]


def plan_fleet(scenario: Scenario, options: Options) -> dict[str, Process]:
    """Every process by its id, the broker first."""
    rows: dict[str, list[MeasuredLink]] = defaultdict(list)
    for link in scenario.links or ():
        rows[link.sc].append(link)
    emulation = _flags({**asdict(options.link), "seed": options.seed})
    comparison = _flags({"method": ",".join(options.methods), "time_limit": options.time_limit_s})
    processes = [
        Process(BROKER, BROKER, "broker", emulation),
        Process(PLANNER, PLANNER, "planner", ("serve", *comparison)),
        _mother(scenario, options),
        *(_node(nfp, rank, None) for rank, nfp in enumerate(scenario.nfps)),
        *(
            _node(sc, rank, None if scenario.links is None else rows[sc.id])
            for rank, sc in enumerate(scenario.scs)
        ),
    ]
    return {process.id: process for process in processes}


def safe_name(name: str) -> str:
    """A stand-in for any id that is safe as the name of a file, a container or a DNS label."""
    if re.fullmatch(r"[a-z]([a-z0-9-]{0,28}[a-z0-9])?", name) and not name.startswith("x-"):
        return name
    words = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:16].strip("-")
    digest = hashlib.sha256(name.encode()).hexdigest()[:12]
    return "-".join(filter(None, ("x", words, digest)))


def _mother(scenario: Scenario, options: Options) -> Process:
    timing = options.timing
    args = _flags(
        {
            "backhaul_mbps": scenario.backhaul_mbps,
            "fleet_size": len(scenario.scs) + len(scenario.nfps),
            "algorithm": options.algorithm,
            "objective": options.objective,
            **asdict(scenario.radio),
            "beat_ms": round(timing.beat_s * 1000, 3),
            "silence_ms": round(timing.silence_s * 1000, 3),
            "retry_ms": round(timing.retry_s * 1000, 3),
        }
    )
    if scenario.links is not None:
        args += ("--measured",)
    if options.algorithm in ALGORITHMS:
        return Process(MOTHER, MOTHER, "nodes", (MOTHER, *args))
    args += _flags({"time_limit": options.time_limit_s})
    return Process(MOTHER, MOTHER, "planner", (MOTHER, *args))


def _node(record: Sc | Nfp, rank: int, links: Sequence[MeasuredLink] | None) -> Process:
    check_node_name(record.id)
    role = SC if isinstance(record, Sc) else NFP
    values = {**asdict(record), "name": None, "rank": rank}
    if links is not None:
        rows = [msgspec.to_builtins(link) for link in links]
        own = [{key: value for key, value in row.items() if key != "sc"} for row in rows]
        values["links"] = msgspec.json.encode(own).decode()
    return Process(record.id, role, "nodes", (role, *_flags(values)))


def _flags(values: Mapping[str, object]) -> tuple[str, ...]:
    """As `--flag=value`, so that no value can be taken for a flag."""
    return tuple(
        f"--{name.replace('_', '-')}={value}" for name, value in values.items() if value is not None
    )
