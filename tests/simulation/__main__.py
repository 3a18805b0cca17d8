"""Run many fault schedules, or replay one: `python -m tests.simulation --count 20000`."""

import argparse

from fronthaul.algorithms.registry import ALGORITHMS
from tests.simulation.schedule import run_schedule

parser = argparse.ArgumentParser(prog="python -m tests.simulation", description=__doc__)
parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
parser.add_argument("--count", type=int, default=1000, help="how many seeds (default: 1000)")
parser.add_argument("--algorithm", choices=ALGORITHMS, help="default: drawn for each seed")
args = parser.parse_args()
for seed in range(args.first, args.first + args.count):
    run_schedule(seed, args.algorithm)
print(f"{args.count} schedules from seed {args.first}: no violation")
