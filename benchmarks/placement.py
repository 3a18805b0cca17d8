"""Placing NFPs over a national register, as whole commands: `python -m benchmarks.placement`.

The baseline is the same file with one NFP given, so that it is read and nothing is placed.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

_TOWNS = 800
_TARGET_S = 60
_CASES = {
    999_999: ("--nfp 5",),
    77_000: ("--nfp auto", "--nfp auto --beamwidth-deg 30 --channels 3"),
}


def _write_register(path: Path, count: int) -> None:
    """Sites in towns of very unequal size, over a country as large as France."""
    rng = np.random.default_rng(1)
    towns, sizes = rng.uniform((43, -1), (50, 7), (_TOWNS, 2)), 1 + rng.pareto(1.1, _TOWNS)
    town = rng.choice(_TOWNS, count, p=sizes / sizes.sum())
    sites = rng.normal(towns[town], 0.012 * sizes[town, None] ** 0.4)
    rows = (f"s{n},{lat:.6f},{lon:.6f}\n" for n, (lat, lon) in enumerate(sites.tolist()))
    path.write_text("id,lat,lon\n" + "".join(rows))


def _seconds(*flags: str | Path) -> float:
    began_s = time.perf_counter()
    command = [sys.executable, "-m", "planner", "scenario", *flags]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began_s


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        sites, given = Path(folder, "sites.csv"), Path(folder, "nfps.csv")
        given.write_text("id,lat,lon\nhub,46.5,3\n")
        for count, cases in _CASES.items():
            _write_register(sites, count)
            reading_s = _seconds("--sites", sites, "--nfp-sites", given)
            print(f"planner scenario, {count:,} sites; with nothing to place {reading_s:.1f} s")
            for flags in cases:
                seconds = _seconds("--sites", sites, *flags.split())
                print(
                    f"  {flags}: {seconds:.1f} s, {seconds / reading_s:.1f} times that "
                    f"(target {_TARGET_S} s)"
                )


if __name__ == "__main__":
    main()
