"""Simulated time: a queue of events."""

import heapq
import itertools

_MAX_EVENTS = 100_000  # in one run; more is a machine that never rests


class Clock:
    def __init__(self):
        self.now_s = 0.0
        self.events = 0
        self._queue = []
        self._order = itertools.count()

    def at(self, when_s, action, *args):
        heapq.heappush(self._queue, (when_s, next(self._order), action, args))

    def after(self, delay_s, action, *args):
        heapq.heappush(self._queue, (self.now_s + delay_s, next(self._order), action, args))

    def run(self, seconds, until=None):
        """Run for so long, or until the condition holds. True if it came to hold."""
        end_s, queue, pop = self.now_s + seconds, self._queue, heapq.heappop
        for count in range(_MAX_EVENTS):
            if not queue or queue[0][0] > end_s:
                self.now_s = end_s
                self.events += count
                return False
            self.now_s, _, action, args = pop(queue)
            action(*args)
            if until and until():
                self.events += count + 1
                return True
        raise AssertionError(f"events never stop, at {self.now_s:.4f} s")
