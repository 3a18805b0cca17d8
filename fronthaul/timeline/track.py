"""A track: where an NFP is to be at each time, and the energy that it takes to follow it."""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from fronthaul.model.scenario import Nfp, TrackPoint
from fronthaul.timeline.power import flight_power_w

Position = tuple[float, float, float]  # x, y and height, in metres

AIRBORNE_M = 1e-3  # the lowest height that a scenario allows; below it an NFP is on the ground

_ORBIT_SIDES = 72  # an orbit is a polygon, never more than 0.1% of its radius inside the circle


class Track:
    """Straight lines between points, at rest before the first and after the last.

    An NFP that has no track hovers at its station.
    """

    def __init__(self, nfp: Nfp, duration_s: float) -> None:
        self.points = nfp.track or ((0.0, nfp.x_m or 0.0, nfp.y_m or 0.0, nfp.height_m),)
        self._point_times_s = [point[0] for point in self.points]
        inner = [point for point in self.points if 0 < point[0] < duration_s]
        flown = np.array([(0, *self.position(0)), *inner, (duration_s, *self.position(duration_s))])
        # The part of the track that lies within the mission.
        self.times_s, self.positions = flown[:, 0].copy(), flown[:, 1:]
        seconds, moves = np.diff(self.times_s), np.diff(self.positions, axis=0)
        level_m = np.hypot(moves[:, 0], moves[:, 1])
        speeds_mps = np.divide(level_m, seconds, out=np.zeros_like(level_m), where=seconds > 0)
        is_up = self.positions[:, 2] >= AIRBORNE_M
        in_flight = is_up[:-1] | is_up[1:]
        power_w = in_flight * (flight_power_w(speeds_mps, nfp.hover_w) + nfp.power_w)
        self.used_j = np.concatenate([[0.0], np.cumsum(power_w * seconds)])  # by each of `times_s`
        self.last_airborne_s = float(self.times_s[1:][in_flight].max(initial=0))

    def position(self, t_s: float) -> Position:
        index = bisect_right(self._point_times_s, t_s)
        if index in (0, len(self.points)):
            return self.points[-1 if index else 0][1:]
        (t0, x0, y0, h0), (t1, x1, y1, h1) = self.points[index - 1 : index + 1]
        part = (t_s - t0) / (t1 - t0)
        return x0 + part * (x1 - x0), y0 + part * (y1 - y0), h0 + part * (h1 - h0)

    def energy_j(self, from_s: float, to_s: float) -> float:
        """What flying and transmitting take between two times of the mission."""
        before, after = np.interp((from_s, to_s), self.times_s, self.used_j)
        return float(after - before)


def length_m(points: Sequence[TrackPoint]) -> float:
    """The length of a track, climbs and descents included."""
    return float(np.linalg.norm(np.diff(np.array(points)[:, 1:], axis=0), axis=1).sum())


def orbit_point_count(radius_m: float, speed_mps: float, duration_s: float) -> float:
    return duration_s / _side_s(radius_m, speed_mps) + 2


def orbit(
    centre: Position, radius_m: float, speed_mps: float, duration_s: float, phase: float
) -> tuple[TrackPoint, ...]:
    """Anticlockwise laps, from `phase` of a lap past due east."""
    sides = np.arange(int(orbit_point_count(radius_m, speed_mps, duration_s)))
    angles = 2 * math.pi * (phase + sides / _ORBIT_SIDES)
    x_m, y_m, height_m = centre
    return tuple(
        (t_s, x, y, height_m)
        for t_s, x, y in zip(
            (sides * _side_s(radius_m, speed_mps)).tolist(),
            (x_m + radius_m * np.cos(angles)).round(3).tolist(),
            (y_m + radius_m * np.sin(angles)).round(3).tolist(),
            strict=True,
        )
    )


def _side_s(radius_m: float, speed_mps: float) -> float:
    return 2 * radius_m * math.sin(math.pi / _ORBIT_SIDES) / speed_mps
