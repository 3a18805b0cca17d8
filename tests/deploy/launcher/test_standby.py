"""With `--standby`, real processes go on with any one mother and any one broker."""

import os
import signal

import pytest

from fronthaul.inputs.placement.matern import generate_scenario
from tests.commands import document, offline
from tests.waiting import eventually

SCENARIO = generate_scenario(8, 3, seed=2, max_links=3)
SURVIVORS = SCENARIO.only({node.id for node in (*SCENARIO.scs, *SCENARIO.nfps)} - {"nfp-2"})


@pytest.fixture
def fleet(launch):
    return launch(SCENARIO, standby=True)


def link_changes(fleet):
    """Every SC and NFP logs each change of the links that it holds."""
    return sum(log.read_text().count("event='holds'") for log in fleet.logs.glob("*.log"))


def test_the_mother_is_killed_and_then_an_nfp_and_she_returns_as_the_standby(fleet):
    assert fleet.leader() == "mother"
    before = link_changes(fleet)
    switch = fleet.kill("mother")
    assert (fleet.leader(), switch.detected_by) == ("mother-2", "closed")
    assert 0 < switch.detection_ms <= switch.recovery_ms
    assert (switch.handovers, switch.lowest_rate_mbps) == (0, switch.rate_before_mbps)
    assert link_changes(fleet) == before > 0

    fleet.kill("nfp-2")
    assert fleet.association() == offline(SURVIVORS) != offline(SCENARIO)
    assert fleet.measure(3).samples == 3

    fleet.restart("mother")
    fleet.settle()
    assert [(lead.mother, lead.epoch) for lead in fleet.leaders()] == [
        ("mother", 1),
        ("mother-2", 2),
    ]
    fleet.kill("mother-2")
    assert (fleet.leader(), fleet.association()) == ("mother", offline(SURVIVORS))


def test_the_mother_the_broker_and_an_nfp_are_killed_at_once(fleet):
    for pid in [fleet.pid(name) for name in ("mother", "broker", "nfp-2")]:
        os.kill(pid, signal.SIGKILL)
    fleet.settle()
    assert (fleet.leader(), fleet.association()) == ("mother-2", offline(SURVIVORS))
    losses = {event.target: event for event in fleet.events() if event.kind == "lost"}
    assert losses.keys() >= {"mother", "broker", "nfp-2"}
    assert all(loss.recovery_ms is not None for loss in losses.values())


@pytest.mark.parametrize(("fault", "undo"), [("freeze", "thaw"), ("cut", "heal")])
@pytest.mark.slow
def test_a_mother_who_was_only_away_steps_down_on_her_return(fleet, fault, undo):
    assert getattr(fleet, fault)("mother").detected_by == "silence"
    fleet.kill("nfp-2")
    getattr(fleet, undo)("mother")
    fleet.settle()
    assert [lead.mother for lead in fleet.leaders()] == ["mother", "mother-2"]
    assert (fleet.leader(), fleet.association()) == ("mother-2", offline(SURVIVORS))


@pytest.mark.slow
def test_either_broker_will_do_and_its_loss_causes_no_switch(fleet):
    before = link_changes(fleet)
    for fault, broker in [
        ("freeze", "broker"),
        ("thaw", "broker"),
        ("kill", "broker-2"),
        ("restart", "broker-2"),
    ]:
        assert getattr(fleet, fault)(broker).recovery_ms > 0
    assert (len(fleet.leaders()), link_changes(fleet)) == (1, before)


@pytest.mark.slow
def test_changes_that_are_under_way_outlast_a_switch(fleet):
    for step in range(20):
        fleet.move("nfp-1", 100 * step, 0, wait=False)
        if step == 10:
            fleet.kill("mother", wait=False)
    fleet.settle()
    now = fleet.scenario()
    assert (now.nfps[0].x_m, fleet.association()) == (1900, offline(now))
    eventually(lambda: sum(event.kind == "move" for event in fleet.events()) == 20)


@pytest.mark.slow
def test_the_command_measures_and_compares_across_a_switch():
    flags = ("--sc=6", "--nfp=2", "--method=cmdms", "--rounds=300", "--fault=kill:mother@0.05")
    result = document("deploy.launch", "--standby", *flags)
    assert [lead["mother"] for lead in result["leaders"]] == ["mother", "mother-2"]
    assert result["latency_ms"]["samples"] == 300
    assert result["fleet"]["association"] == result["results"]["mdm2s"]["association"]
    states = {process["id"]: process["state"] for process in result["processes"]}
    assert (states["mother"], states["mother-2"], states["broker-2"]) == (
        "exited",
        "running",
        "running",
    )
