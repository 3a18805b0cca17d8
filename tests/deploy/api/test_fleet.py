"""Changes, faults and readings through the blocking API."""

import asyncio
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from fronthaul.errors import InputError, RunError
from fronthaul.inputs.placement.matern import generate_scenario
from tests.commands import offline

SCENARIO = generate_scenario(8, 3, seed=2, max_links=3)


def test_each_change_returns_its_event_with_the_fleet_on_the_new_answer(launch):
    fleet = launch(SCENARIO, delay_ms=5)
    assert (fleet.scenario(), fleet.association()) == (SCENARIO, offline(SCENARIO))
    move = fleet.move("nfp-1", -900, 5, height_m=250)
    moved = fleet.scenario()
    assert (moved.nfps[0].x_m, moved.nfps[0].y_m, moved.nfps[0].height_m) == (-900, 5, 250)
    assert fleet.association() == offline(moved) != offline(SCENARIO)
    served = next(sc for sc, nfp in fleet.association().items() if nfp)
    demand = fleet.demand(served, 9000)
    assert fleet.association() == offline(fleet.scenario()) != offline(moved)
    assert [(one.kind, one.target) for one in (move, demand)] == [
        ("move", "nfp-1"),
        ("demand", served),
    ]
    assert move.latency_ms >= 7 * 5  # the update, and a round's six hops
    assert move.messages > demand.messages > 0
    assert [event for event in fleet.events() if event.kind != "lost"] == [move, demand]
    latency = fleet.measure(rounds=3)
    assert 6 * 5 <= latency.p50 <= latency.p95 <= latency.p99 <= latency.max


def test_moves_that_overlap_all_return_and_the_last_one_wins(launch):
    fleet = launch(SCENARIO, delay_ms=20, jitter_ms=20)
    for step in range(100):
        assert fleet.move("nfp-1", 10 * step, 0, wait=False) is None
    fleet.settle()
    assert fleet.scenario().nfps[0].x_m == 990
    assert fleet.association() == offline(fleet.scenario())
    assert sum(event.kind == "move" for event in fleet.events()) == 100

    with ThreadPoolExecutor(8) as threads:
        events = list(threads.map(lambda x_m: fleet.move("nfp-2", x_m, 0), range(16)))
    assert len({event.at_s for event in events}) == 16


def test_a_kill_is_recovered_from_while_another_thread_never_stops_changing_the_fleet(launch):
    fleet, done = launch(SCENARIO, delay_ms=10), threading.Event()

    def keep_changing():
        for step in itertools.count():
            fleet.move("nfp-1", step % 500, 0, wait=False)
            fleet.demand("sc-1", 30 + step % 60, wait=False)
            if done.wait(0.02):
                return

    with ThreadPoolExecutor() as threads:
        changing = threads.submit(keep_changing)
        try:
            kill = fleet.kill("nfp-2")
            assert "nfp-2" not in fleet.association().values()
            fleet.settle()
        finally:
            done.set()
        changing.result()
    assert 0 < kill.detection_ms < kill.recovery_ms
    fleet.settle()
    assert fleet.association() == offline(fleet.scenario())


def test_calls_that_do_not_wait_take_effect_in_order(launch):
    fleet = launch(SCENARIO)
    pid = fleet.pid("nfp-1")
    fleet.move("nfp-1", 1, 2, 150, wait=False)
    fleet.kill("nfp-1", wait=False)
    fleet.restart("nfp-1", wait=False)
    fleet.move("nfp-1", 3, 4, wait=False)
    assert fleet.pid("nfp-1") != pid
    fleet.settle()
    nfp = fleet.scenario().nfps[0]
    assert (nfp.x_m, nfp.y_m, nfp.height_m) == (3, 4, 150)


def test_a_call_that_cannot_work_says_why_and_harms_nothing(launch):
    fleet = launch(SCENARIO)
    fleet.kill("nfp-2")
    for call, words in [
        (lambda: fleet.move("nfp-2", 0, 0), "'nfp-2' is down; restart it first"),
        (lambda: fleet.move("nfp-2", 0, 0, wait=False), "'nfp-2' is down"),
        (lambda: fleet.move("sc-1", 0, 0), "it is an SC"),
        (lambda: fleet.move("nfp-1", float("nan"), 0), "x_m: must be finite"),
        (lambda: fleet.demand("sc1", 5, wait=False), "did you mean 'sc-1'"),
        (lambda: fleet.demand("sc-1", -5), "rate_mbps: must be at least 0"),
        (lambda: fleet.kill("NFP-1"), "did you mean 'nfp-1'"),
        (lambda: fleet.kill(SCENARIO.nfps[0]), "by its id"),
        (lambda: fleet.kill("nfp-2"), "is down"),
        (lambda: fleet.thaw("nfp-1"), "'nfp-1' is not frozen"),
        (lambda: fleet.pid("nfp1"), "did you mean 'nfp-1'"),
        (lambda: fleet.measure(0), "rounds: must be at least 1"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
    assert [event.kind for event in fleet.events()] == ["kill"]

    fleet.freeze("sc-1", wait=False)
    fleet.heal("sc-1", wait=False)
    with pytest.raises(InputError, match="is not cut off"):
        fleet.settle()
    fleet.settle()

    fleet.kill("mother")
    fleet.timeout_s = 1
    with pytest.raises(RunError, match=r"move of 'nfp-1' after .* the mother never returned"):
        fleet.move("nfp-1", 0, 0)
    fleet.close()
    with pytest.raises(RunError, match="the fleet is closed"):
        fleet.association()


async def test_it_works_inside_a_running_event_loop(launch):
    fleet = launch(SCENARIO)
    assert fleet.kill("nfp-1").recovery_ms > 0
    assert await asyncio.to_thread(fleet.association) == offline(fleet.scenario())
