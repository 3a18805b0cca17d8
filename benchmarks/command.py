"""The whole default command against its heaviest imports: `python -m benchmarks.command`."""

import statistics
import subprocess
import sys
import time

_BASELINE = ("-c", "import scipy.optimize, ortools.sat.python.cp_model")
_COMMAND = ("-m", "deploy.launch", "--sc", "30", "--nfp", "3")
_REPEATS = 7


def _seconds(args: tuple[str, ...]) -> float:
    began_s = time.monotonic()
    subprocess.run([sys.executable, *args], check=True, stdout=subprocess.DEVNULL)
    return time.monotonic() - began_s


def main() -> None:
    pairs = [(_seconds(_BASELINE), _seconds(_COMMAND)) for _ in range(_REPEATS)]
    baseline_s, command_s = map(statistics.median, zip(*pairs, strict=True))
    print(
        f"The default command {command_s:.2f} s; Python with CP-SAT and scipy.optimize imported "
        f"{baseline_s:.2f} s: {command_s / baseline_s:.2f} times (target 3)"
    )


if __name__ == "__main__":
    main()
