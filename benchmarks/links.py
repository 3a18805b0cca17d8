"""Finding the links of 10,000 SCs and 1,000 NFPs, with a dish and channels against neither."""

import statistics
import time
import tracemalloc

from msgspec.structs import replace

from fronthaul.inputs.placement.channels import with_channels
from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.model.scenario import Radio, Scenario
from fronthaul.radio.links import build_problem

_SCS, _NFPS = 10_000, 1000
_REPEATS = 5
_TARGET_RATIO = 10


def _cases() -> dict[str, Scenario]:
    plain = generate_scenario(_SCS, _NFPS)
    dishes = {
        f"{degrees} degree dish": replace(plain, radio=Radio(beamwidth_deg=degrees))
        for degrees in (10, 30, 120)
    }
    return {
        "the paper's radio": plain,
        "3 channels": with_channels(plain, 3),
        **dishes,
        "30 degrees, 3 channels": with_channels(dishes["30 degree dish"], 3),
    }


def _links_and_peak_mb(scenario: Scenario) -> tuple[int, float]:
    tracemalloc.start()
    problem = build_problem(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return len(problem.links()), peak / 1e6


def main() -> None:
    cases = _cases()
    times_s: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(_REPEATS):  # the cases take turns, so that a slow spell hits them all
        for name, scenario in cases.items():
            began_s = time.perf_counter()
            build_problem(scenario)
            times_s[name].append(time.perf_counter() - began_s)
    medians_s = {name: statistics.median(own) for name, own in times_s.items()}
    plain_s = next(iter(medians_s.values()))
    print(f"Links of {_SCS:,} SCs and {_NFPS:,} NFPs (target: at most {_TARGET_RATIO} times)")
    print(f"{'':24}{'links':>8}{'seconds':>9}{'times':>7}{'peak MB':>9}")
    for name, scenario in cases.items():
        links, peak_mb = _links_and_peak_mb(scenario)
        seconds = medians_s[name]
        print(f"{name:24}{links:8,}{seconds:9.2f}{seconds / plain_s:7.1f}{peak_mb:9.0f}")
    print(
        f"The peak includes the links. A table of all pairs takes {8 * _SCS * _NFPS / 1e6:.0f} MB."
    )


if __name__ == "__main__":
    main()
