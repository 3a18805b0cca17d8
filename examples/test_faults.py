"""Fault-injection tests against fleets of real processes. Where Skyhaul is installed:

    pytest examples/test_faults.py

The `skyhaul_fleet` fixture takes the arguments of `skyhaul.launch`, and cleans up.
"""

import os
import signal
import time
from collections.abc import Callable

import pytest

import skyhaul

Launch = Callable[..., skyhaul.Fleet]
SCENARIO = skyhaul.generate_scenario(12, 3)


def offline(fleet: skyhaul.Fleet) -> dict[str, str | None] | None:
    """What the paper's algorithm gives for the nodes that are live now."""
    return skyhaul.solve(fleet.scenario(), "mdm2s").association


@pytest.mark.parametrize(("fault", "repair"), [("kill", "restart"), ("freeze", "thaw")])
def test_cells_leave_a_lost_drone_and_come_back(
    skyhaul_fleet: Launch, fault: str, repair: str
) -> None:
    fleet = skyhaul_fleet(SCENARIO)
    before = fleet.association()

    event = getattr(fleet, fault)("nfp-2")
    print(f"recovered in {event.recovery_ms:.0f} ms, with {event.handovers} handovers")
    assert "nfp-2" not in fleet.association().values()
    assert fleet.association() == offline(fleet)

    getattr(fleet, repair)("nfp-2")
    assert fleet.association() == before


def test_a_drone_dies_while_another_flies_over_a_slow_link(skyhaul_fleet: Launch) -> None:
    fleet = skyhaul_fleet(SCENARIO, delay_ms=20)
    for x_m in range(1000, 1200, 10):
        fleet.move("nfp-1", x_m, 1500, wait=False)
    fleet.kill("nfp-3")
    fleet.settle()
    assert fleet.scenario().nfps[0].x_m == 1190
    assert fleet.association() == offline(fleet)


def test_the_fleet_notices_a_process_that_we_kill_ourselves(skyhaul_fleet: Launch) -> None:
    fleet = skyhaul_fleet(SCENARIO)
    os.kill(fleet.pid("nfp-1"), signal.SIGKILL)
    deadline_s = time.monotonic() + 60
    while not fleet.events():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)
    fleet.settle()
    assert [(event.kind, event.target) for event in fleet.events()] == [("lost", "nfp-1")]
    assert fleet.association() == offline(fleet)


def test_a_standby_takes_over_and_breaks_no_link(skyhaul_fleet: Launch) -> None:
    fleet = skyhaul_fleet(SCENARIO, standby=True)
    before = fleet.association()
    fleet.kill("mother")
    assert fleet.leader() == "mother-2"
    assert fleet.association() == before
