"""Running the schedules of a range of seeds, in one go or in several."""

import argparse
import time
import traceback
from pathlib import Path

import msgspec

from fronthaul.algorithms.registry import ALGORITHMS
from tests.simulation.guarantees import Broken
from tests.simulation.schedule import run_schedule
from tests.simulation.trace import trace

_SAVE_EVERY = 100
_PRINT_EVERY = 1000


class Tally(msgspec.Struct):
    first: int
    algorithm: str | None
    standby: bool
    done: int = 0
    violations: list[int] = msgspec.field(default_factory=list)  # their seeds
    events: int = 0
    simulated_s: float = 0.0
    cpu_s: float = 0.0

    def __str__(self):
        return (
            f"{self.done:,} {'standby ' * self.standby}schedules from seed {self.first:,}: "
            f"{len(self.violations)} violations, {self.events:,} events, "
            f"{self.simulated_s:,.0f} s simulated in {self.cpu_s:.1f} s of CPU"
        )

    def run_next(self, prepare):
        seed, began_s = self.first + self.done, time.process_time()
        try:
            world = run_schedule(seed, self.algorithm, self.standby, prepare)
        except Broken as error:
            self.violations.append(seed)
            if not isinstance(error.__cause__, Broken):
                print(*traceback.format_exception(error.__cause__, limit=-4), sep="", end="")
            print(error, flush=True)
        else:
            self.events += world.clock.events
            self.simulated_s += world.now_s
        self.done += 1
        self.cpu_s += time.process_time() - began_s

    def save(self, path):
        partial = path.with_name(path.name + ".partial")
        partial.write_bytes(msgspec.json.encode(self))
        partial.replace(path)


def main(argv=None):
    parser = _parser()
    args = parser.parse_args(argv)
    tally = Tally(args.first, args.algorithm, args.standby)
    if args.progress and args.progress.exists():
        try:
            tally = msgspec.json.decode(args.progress.read_bytes(), type=Tally)
        except msgspec.DecodeError as error:
            parser.error(f"{args.progress} is not a progress file: {error}")
        if (tally.first, tally.algorithm, tally.standby) != (
            args.first,
            args.algorithm,
            args.standby,
        ):
            parser.error(
                f"{args.progress} is of a run with another --first, --algorithm or --standby"
            )
    while tally.done < args.count:
        tally.run_next(trace if args.trace else None)
        if args.progress and (tally.done % _SAVE_EVERY == 0 or tally.done == args.count):
            tally.save(args.progress)
        if tally.done % _PRINT_EVERY == 0 and tally.done < args.count:
            print(tally, flush=True)
    print(tally)
    return 1 if tally.violations else 0


def _parser():
    parser = argparse.ArgumentParser(
        prog="python -m tests.simulation", description="Run many fault schedules, or replay one."
    )
    parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("--count", type=int, default=1000, help="how many seeds (default: 1000)")
    parser.add_argument("--algorithm", choices=ALGORITHMS, help="default: drawn for each seed")
    parser.add_argument("--standby", action="store_true", help="with two mothers and two brokers")
    parser.add_argument("--trace", action="store_true", help="print every message and fault")
    parser.add_argument(
        "--progress", type=Path, metavar="FILE", help="keep the tally here, and resume from it"
    )
    return parser
