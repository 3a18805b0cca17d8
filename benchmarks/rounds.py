"""Measuring a fleet's rounds: their latency, and their messages."""

import statistics
from typing import NamedTuple

from benchmarks.fleets import check_answer
from deploy.launcher.fleet import Fleet
from deploy.launcher.trial import run_trial
from fronthaul.reports.latency import summarise_latency


class Rounds(NamedTuple):
    p50_ms: float
    p99_ms: float
    messages: float  # delivered in a round, with the heartbeats of that time
    kilobytes: float


async def measure_rounds(fleet: Fleet, count: int) -> Rounds:
    before = await fleet.traffic(timeout_s=30)
    await run_trial(fleet, count, [])
    after = await fleet.traffic(timeout_s=30)
    await check_answer(fleet, fleet.scenario)
    latency = summarise_latency(fleet.history.samples)
    assert before and after and latency.p50 and latency.p99
    messages, size = after.messages - before.messages, after.bytes - before.bytes
    return Rounds(latency.p50, latency.p99, messages / count, size / count / 1000)


def median_of(runs: list[Rounds]) -> Rounds:
    return Rounds(*map(statistics.median, zip(*runs, strict=True)))
