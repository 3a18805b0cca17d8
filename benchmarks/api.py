"""The Python API and `deploy.control` at 30/3: `python -m benchmarks.api`."""

import statistics
import subprocess
import sys
import tempfile
import time

import skyhaul

_REPEATS = 5
_MOVES = 200
_MOVES_PER_S = 200
_STREAM_S = 5
# A new process, so that the time includes every import.
_LAUNCH = (
    "import time; began_s = time.monotonic(); import skyhaul\n"
    "with skyhaul.launch(skyhaul.generate_scenario(30, 3)): print(time.monotonic() - began_s)"
)
_BARE_IMPORTS = "import msgspec, zmq, scipy.optimize"  # what a fleet's planner cannot do without


def _seconds(*args: str) -> float:
    began_s = time.monotonic()
    subprocess.run([sys.executable, *args], check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - began_s


def _start() -> None:
    pairs = [
        (
            _seconds("-c", _BARE_IMPORTS),
            float(subprocess.check_output([sys.executable, "-c", _LAUNCH])),
        )
        for _ in range(_REPEATS)
    ]
    bare_s, up_s = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"From `import skyhaul` until the fleet is up: {up_s:.2f} s (target 1.5), "
        f"{up_s / bare_s:.1f} times Python with ZeroMQ and scipy.optimize imported"
    )


def _blocking_moves(fleet: skyhaul.Fleet) -> None:
    latencies_ms, extras_ms = [], []
    for step in range(_MOVES):
        began_s = time.monotonic()
        event = fleet.move("nfp-1", 1000 + 10 * step, 1500)
        extras_ms.append(1000 * (time.monotonic() - began_s) - event.latency_ms)
        latencies_ms.append(event.latency_ms)
    print(
        f"A blocking move has a latency of {statistics.median(latencies_ms):.1f} ms, and returns "
        f"{statistics.median(extras_ms):.1f} ms after that (target 10); "
        f"p95 {statistics.quantiles(extras_ms, n=20)[-1]:.1f}, max {max(extras_ms):.1f}"
    )


def _stream_of_moves(fleet: skyhaul.Fleet) -> None:
    count, earlier = _MOVES_PER_S * _STREAM_S, len(fleet.events())
    began_s = time.monotonic()
    for step in range(1, count + 1):
        time.sleep(max(0.0, began_s + step / _MOVES_PER_S - time.monotonic()))
        fleet.move("nfp-1", 3 * step, 2000, wait=False)
    sent_s = time.monotonic()
    fleet.settle()
    settled_s, now = time.monotonic(), fleet.scenario()
    moves = [one for one in fleet.events()[earlier:] if isinstance(one, skyhaul.ChangeRecord)]
    if (now.nfps[0].x_m, len(moves)) != (3 * count, count):
        raise SystemExit("a move was lost")
    if fleet.association() != skyhaul.solve(now, "mdm2s").association:
        raise SystemExit("the fleet does not hold the offline answer")
    print(
        f"{count:,} moves with wait=False, {count / (sent_s - began_s):.0f} a second (target "
        f"{_MOVES_PER_S}): median latency {statistics.median(one.latency_ms for one in moves):.1f} "
        f"ms; on the last position and offline answer {1000 * (settled_s - sent_s):.0f} ms later"
    )


def _control(folder: str) -> None:
    status = ("-m", "deploy.control", folder, "status")
    runs = [
        (_seconds("-c", "pass"), _seconds(*status, "--json"), _seconds(*status))
        for _ in range(_REPEATS)
    ]
    bare_s, json_s, table_s = map(statistics.median, zip(*runs, strict=True))
    print(
        f"`deploy.control status`: {json_s:.2f} s as JSON, {table_s:.2f} s as a table; "
        f"Python alone starts in {bare_s:.2f} s"
    )


def main() -> None:
    _start()
    scenario = skyhaul.generate_scenario(30, 3)
    with skyhaul.launch(scenario) as fleet:
        _blocking_moves(fleet)
        _stream_of_moves(fleet)
    with tempfile.TemporaryDirectory() as folder, skyhaul.launch(scenario, serve=True, out=folder):
        _control(folder)


if __name__ == "__main__":
    main()
