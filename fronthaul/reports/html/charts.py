"""The geometry of a fleet's two charts, in the units of their SVG.

They are laid out here because importing matplotlib would take longer than the rest of the report.
"""

import math
from collections.abc import Sequence

from msgspec import Struct

from fronthaul.reports.fleet_record import FleetRecord, RoundSample
from fronthaul.reports.formatting import amount, duration
from fronthaul.reports.latency import STEPS

_MOST_COLUMNS = 200
_BADGE_WIDTH = 22


class Frame(Struct, frozen=True):
    """The size of a chart, and the edges of the plot inside it."""

    width: int = 1100
    height: int = 260
    left: int = 64
    right: int = 1080
    top: int = 34
    bottom: int = 216


FRAME = Frame()


class Axis(Struct, frozen=True):
    """A scale from 0, at the place `start`, to `most`, at `end`."""

    most: float
    step: float
    start: float
    end: float

    def place(self, value: float) -> float:
        return round(self.start + (self.end - self.start) * value / self.most, 2)

    def ticks(self) -> list[tuple[float, str]]:
        values = [self.step * n for n in range(math.floor(self.most / self.step + 1e-9) + 1)]
        return [(self.place(value), amount(value)) for value in values]


class Box(Struct, frozen=True):
    """One step of one round."""

    step: str
    x: float
    y: float
    width: float
    height: float
    title: str


class LatencyChart(Struct, frozen=True):
    """A stacked column for the slowest of every `rounds_per_column` rounds."""

    x: Axis
    y: Axis
    boxes: list[Box]
    rounds_per_column: int


class TimelineChart(Struct, frozen=True):
    """The served rate as a staircase, and each fault from its injection to the recovery."""

    x: Axis
    y: Axis
    path: str
    area: str  # under the path
    faults: list[tuple[float, float, float]]  # start, end, and the place of its number


def latency_chart(samples: Sequence[RoundSample]) -> LatencyChart | None:
    if not samples:
        return None
    size = math.ceil(len(samples) / _MOST_COLUMNS)
    span = max(len(samples), 10)  # so that a few rounds make columns, not walls
    x = Axis(span, _round_step(span / 10), FRAME.left, FRAME.right)
    y = _upright(max(sample.total_ms for sample in samples))
    boxes = []
    for first in range(0, len(samples), size):
        group = range(first, min(first + size, len(samples)))
        slowest = max(group, key=lambda index: samples[index].total_ms)
        left, width = x.place(first), round((x.place(group.stop) - x.place(first)) * 0.85, 2)
        below_ms = 0.0
        for step, label in STEPS.items():
            ms = getattr(samples[slowest], f"{step}_ms")
            top, foot = y.place(below_ms + ms), y.place(below_ms)
            total = duration(samples[slowest].total_ms)
            title = f"Round {slowest + 1}, {total}. {label}: {duration(ms)}"
            boxes.append(Box(step, left, top, width, max(0, round(foot - top, 2)), title))
            below_ms += ms
    return LatencyChart(x, y, boxes, size)


def timeline_chart(fleet: FleetRecord) -> TimelineChart | None:
    if not fleet.timeline:
        return None
    spans = [(fault.at_s, fault.at_s + (fault.recovery_ms or 0) / 1000) for fault in fleet.faults]
    # The run's end is not recorded, so the last rate gets a margin in which to be seen.
    end_s = 1.15 * max(fleet.timeline[-1].at_s, *(end for _, end in spans), 0) or 1
    x = Axis(end_s, _round_step(end_s / 10), FRAME.left, FRAME.right)
    y = _upright(max(point.rate_mbps for point in fleet.timeline))
    first, *rest = [
        (x.place(max(0, point.at_s)), y.place(point.rate_mbps)) for point in fleet.timeline
    ]
    stairs = "".join(f"H{across}V{up}" for across, up in rest)
    path = f"M{first[0]} {first[1]}{stairs}H{FRAME.right}"
    faults, badge = [], -math.inf
    for start, end in spans:  # faults may coincide; their numbers must not
        badge = min(max(x.place(start), badge + _BADGE_WIDTH), FRAME.right)
        faults.append((x.place(start), x.place(end), badge))
    return TimelineChart(x, y, path, f"{path}V{FRAME.bottom}H{first[0]}Z", faults)


def _upright(highest: float) -> Axis:
    step = _round_step((highest or 1) / 5)
    return Axis(step * math.ceil((highest or 1) / step), step, FRAME.bottom, FRAME.top)


def _round_step(least: float) -> float:
    """The next of 1, 2, 5, 10, 20..."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
