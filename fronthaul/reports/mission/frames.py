"""What the page's player is given. A long mission is thinned, so that the page stays small.

A frame lists only what differs from the one before, as an index, its value, an index, and so on.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from fronthaul.timeline.battery import Station
from fronthaul.timeline.mission import Mission, Moment
from fronthaul.timeline.outcome import MissionRun, Simulation

_MOST_FRAMES = 4000
_FRAME_BUDGET_BYTES = 4_000_000
_NFP_BYTES, _LINK_BYTES, _DEMAND_BYTES = 45, 12, 20  # at most, for one entry of a frame
_MOST_CHART_POINTS = 2000
_MOST_TRACK_POINTS = 30_000
_MOST_TRIPS = 5000


def frame_data(simulation: Simulation) -> dict[str, object]:
    mission = simulation.mission
    steps = _shown_steps(simulation)
    times_s = [mission.time_s(step) for step in steps]
    nfps, demands = _Differences(), _Differences()
    for moment in map(simulation.moment_at, times_s):
        nfps.add(_nfp_states(mission, moment))
        asked_mbps = {sc.id: float(f"{sc.rate_mbps:.4g}") for sc in moment.scenario.scs}
        demands.add([asked_mbps.get(sc.id, 0) for sc in mission.scenario.scs])
    return {
        "times_s": times_s,
        "nfps": nfps.frames,
        "demands": demands.frames,
        "runs": [
            {
                "name": name,
                "links": _link_frames(mission, run, times_s),
                "rate_mbps": [round(run.steps[step].sum_rate_mbps, 1) for step in steps],
            }
            for name, run in simulation.runs.items()
        ],
    }


def chart_stride(step_count: int) -> int:
    """How many steps one point of the chart is the mean of."""
    return math.ceil(step_count / _MOST_CHART_POINTS)


def chart_points(run: MissionRun, field: str) -> list[tuple[float, float]]:
    size = chart_stride(len(run.steps))
    groups = (run.steps[first : first + size] for first in range(0, len(run.steps), size))
    return [
        (group[0].t_s, round(sum(getattr(step, field) for step in group) / len(group), 2))
        for group in groups
    ]


def track_data(mission: Mission) -> list[dict[str, object]]:
    """The line of each track. A lap that is flown again is drawn once."""
    moving = {n: station for n, station in enumerate(mission.stations) if station.nfp.track}
    most = max(2, _MOST_TRACK_POINTS // (len(moving) or 1))
    return [{"nfp": n, "points": _line(station, most)} for n, station in moving.items()]


def trip_data(mission: Mission) -> list[tuple[int, float, float, int, int, bool]]:
    """Each flight to or from the base: its drone, its times, its far end, and if it goes home."""
    if not mission.base or len(mission.sorties) > _MOST_TRIPS:
        return []
    tracks = {station.nfp.id: station.track for station in mission.stations}
    trips = []
    for sortie in mission.sorties:
        legs = [(sortie.takeoff_s, sortie.arrive_s, False)]
        if sortie.leave_s is not None and sortie.land_s is not None:
            legs.append((sortie.leave_s, sortie.land_s, True))
        for from_s, to_s, homeward in legs:
            x_m, y_m, _ = tracks[sortie.nfp].position(from_s if homeward else to_s)
            trips.append(
                (sortie.drone, round(from_s, 1), round(to_s, 1), round(x_m), round(y_m), homeward)
            )
    return trips


class _Differences:
    def __init__(self) -> None:
        self.frames: list[list[object]] = []
        self._last: Sequence[object] | None = None

    def add(self, values: Sequence[object]) -> None:
        last, self._last = self._last, values
        changed = ((n, value) for n, value in enumerate(values) if not last or value != last[n])
        self.frames.append([part for entry in changed for part in entry])


def _shown_steps(simulation: Simulation) -> list[int]:
    scenario = simulation.mission.scenario
    last = len(next(iter(simulation.runs.values())).steps) - 1
    new_demands = sum(len(sc.traffic or ()) for sc in scenario.scs)

    def size_bytes(frames: int) -> int:
        most = frames * len(scenario.scs)
        links = sum(min(most, len(run.link_changes)) for run in simulation.runs.values())
        return (
            frames * (len(scenario.nfps) * _NFP_BYTES + len(simulation.runs) * _LINK_BYTES)
            + links * _LINK_BYTES
            + min(most, new_demands) * _DEMAND_BYTES
        )

    stride = math.ceil((last + 1) / _MOST_FRAMES)
    while stride < last and size_bytes(last // stride + 2) > _FRAME_BUDGET_BYTES:
        stride *= 2
    return [*range(0, last, stride), last]


def _nfp_states(mission: Mission, moment: Moment) -> list[object]:
    """For each NFP its x, y, height (None if it is off station) and battery in percent."""
    batteries = mission.batteries(moment.t_s)
    flying = {nfp.id: (nfp.x_m or 0, nfp.y_m or 0, nfp.height_m) for nfp in moment.scenario.nfps}
    states: list[object] = []
    for station in mission.stations:
        name = station.nfp.id
        position = flying.get(name) or station.track.position(moment.t_s)
        x_m, y_m, height_m = (round(part, 1) for part in position)
        share = batteries.get(name)
        states.append(
            (x_m, y_m, height_m if name in flying else None, share and round(100 * share))
        )
    return states


def _link_frames(mission: Mission, run: MissionRun, times_s: Iterable[float]) -> list[list[object]]:
    scs = {sc.id: index for index, sc in enumerate(mission.scenario.scs)}
    nfps = {nfp.id: index for index, nfp in enumerate(mission.scenario.nfps)}
    changes, taken = run.link_changes, 0
    frames: list[list[object]] = []
    for t_s in times_s:
        latest: dict[int, int | None] = {}
        while taken < len(changes) and (change := changes[taken]).t_s <= t_s:
            latest[scs[change.sc]] = None if change.after is None else nfps[change.after]
            taken += 1
        frames.append([part for entry in latest.items() for part in entry])
    return frames


def _line(station: Station, most: int) -> list[tuple[float, float]]:
    points = [(x, y) for x, y in station.track.positions[:, :2].round(1).tolist()]
    points = _without_repeated_laps(points)
    return [*points[: -1 : math.ceil(len(points) / most)], points[-1]]


def _without_repeated_laps(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The points up to the last leg that is new. The very last may be cut short by the end."""
    first_flown = {leg: n for n, leg in reversed(list(enumerate(pairwise(points[:-1]))))}
    last_new = max(first_flown.values(), default=0)
    return points if last_new >= len(points) - 3 else points[: last_new + 2]
