"""Plot the latency of a round against the fleet's size, for several link delays.

python examples/plot_latency.py --sc 10 30 100 --delay-ms 0 5 20 --out latency.png
"""

import argparse

from matplotlib.figure import Figure

import skyhaul


def round_ms(scs: int, delay_ms: float, rounds: int) -> tuple[float, float]:
    """The median and the 95th percentile."""
    scenario = skyhaul.generate_scenario(scs, max(1, scs // 10))
    with skyhaul.launch(scenario, delay_ms=delay_ms) as fleet:
        latency = fleet.measure(rounds=rounds)
    assert latency.p50 and latency.p95
    return latency.p50, latency.p95


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sc", type=int, nargs="+", default=[10, 30, 100])
    parser.add_argument("--delay-ms", type=float, nargs="+", default=[0, 5, 20])
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--out", default="latency.png")
    args = parser.parse_args()

    figure = Figure(layout="constrained")
    axes = figure.subplots()
    for delay_ms in args.delay_ms:
        latencies = [round_ms(scs, delay_ms, args.rounds) for scs in args.sc]
        medians = [p50 for p50, _ in latencies]
        for scs, median in zip(args.sc, medians, strict=True):
            print(f"{scs} SCs, {delay_ms:g} ms of delay: {median:.1f} ms")
        above = [p95 - p50 for p50, p95 in latencies]
        errors = [[0.0] * len(above), above]
        axes.errorbar(args.sc, medians, errors, marker="o", capsize=3, label=f"{delay_ms:g} ms")
    axes.set_xlabel("SCs, with an NFP for every ten")
    axes.set_ylabel("Round, ms: median, and up to the 95th percentile")
    axes.set_ylim(bottom=0)
    axes.legend(title="Delay of each message")
    figure.savefig(args.out)


if __name__ == "__main__":
    main()
