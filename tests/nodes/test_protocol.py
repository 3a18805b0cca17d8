"""The protocol's rules, one by one, on the simulated network."""

from collections import Counter

import pytest

from broker.emulation import LinkModel
from broker.envelope import BROKER, Closed
from fronthaul.inputs.placement.matern import generate_scenario
from nodes.protocol.control_messages import MembershipChange, SetDemand
from nodes.protocol.messages import MOTHER, InRound, Survey
from nodes.protocol.timing import derive_timing
from tests.simulation.guarantees import offline_answer
from tests.simulation.world import THE_BROKER


def losses(world):
    events = world.mother.journal.events_after(0)
    return [
        (e.name, e.cause) for e in events if isinstance(e, MembershipChange) and e.cause != "joined"
    ]


def test_a_healthy_round_waits_on_no_timer_and_takes_4_messages_a_node(settle):
    world = settle()
    world.weather.delay_s = 0
    world.run(0.1)
    world.delivered.clear()
    world.ask_for_rounds(10)
    world.run(1e-6)
    assert world.mother.journal.rounds_measured == 10
    sent = Counter(type(m).__name__ for _, _, m in world.delivered if isinstance(m, InRound))
    per_sc = dict.fromkeys(["Open", "Request", "Verdict"], 300)
    assert sent == per_sc | dict.fromkeys(["Expect", "Report", "Commit"], 30) | {"Ack": 330}


def test_the_sky_is_sent_only_when_it_changes(settle):
    def skies_sent(change):
        world.delivered.clear()
        change()
        world.run(1)
        return {m.sky is not None for _, _, m in world.delivered if isinstance(m, Survey)}

    world = settle()
    assert skies_sent(lambda: world.kill("sc-1")) == {False}
    assert skies_sent(lambda: world.kill("nfp-1")) == {True}


def test_a_closed_socket_is_noticed_at_once_and_a_pause_by_silence(settle):
    world = settle()
    world.kill("nfp-1")
    world.pause("nfp-2")
    world.run(0.7)
    assert losses(world) == [("nfp-1", "closed")]
    world.run(0.6)
    assert losses(world) == [("nfp-1", "closed"), ("nfp-2", "silence")]
    assert world.held() == offline_answer(world)


@pytest.mark.parametrize("outage", ["mother paused", "mother cut off", "broker away"])
def test_nodes_keep_their_links_through_an_outage_and_nobody_is_blamed(settle, outage):
    world = settle()
    before = world.held()
    if outage == "mother paused":
        world.pause(MOTHER)
    else:
        world.cut.add(BROKER if outage == "broker away" else MOTHER)
    assert not world.run(8, until=lambda: world.held() != before)
    world.resume(MOTHER)
    world.cut.clear()
    assert not world.run(4, until=lambda: world.held() != before)
    assert losses(world) == []


def test_a_restarted_mother_takes_over_without_disturbing_a_link(settle):
    world = settle()
    before = world.held()
    world.start(MOTHER)
    assert not world.run(3, until=lambda: world.held() != before)
    assert world.is_settled()


def test_connections_that_close_around_an_outage_are_no_deaths(settle):
    world = settle()
    world.cut.add(BROKER)
    world.run(8)
    world.cut.clear()
    world.run(0.1)
    world.command(MOTHER, Closed(world.machines["nfp-1"].me), THE_BROKER)
    world.run(3)
    assert losses(world) == []


def test_replaying_all_that_earlier_lives_said_changes_nothing(settle):
    world = settle()
    world.command("sc-1", SetDemand(0, 999))
    world.run(1)
    old = list(world.delivered)
    for name in (MOTHER, "nfp-1", "sc-1"):
        world.start(name)
    world.run(2)
    before, events = world.held(), world.mother.journal.events_total
    for sender, receiver, message in old + old[::-1]:
        if sender.role != "control":
            world.command(receiver, message, sender)
    assert not world.run(2, until=lambda: world.held() != before)
    assert world.mother.journal.events_total == events
    assert before == offline_answer(world)


def test_with_no_nfp_left_nobody_is_served(settle):
    world = settle()
    for nfp in world.scenario.nfps:
        world.pause(nfp.id)
    world.run(2)
    assert world.is_settled()
    assert set(world.held().values()) == {None}


def test_with_no_sc_left_the_nfps_hold_nothing(settle):
    world = settle(generate_scenario(2, 2))
    assert any(world.machines[nfp].table for nfp in ("nfp-1", "nfp-2"))
    world.kill("sc-1")
    world.kill("sc-2")
    assert world.run(1, until=world.is_settled)
    assert not any(world.machines[nfp].table for nfp in ("nfp-1", "nfp-2"))


def test_timers_grow_with_the_fleet_the_delay_and_the_loss():
    base = derive_timing(33)
    assert (base.beat_s, base.silence_s, base.retry_s) == (0.2, 1.0, 0.05)
    assert derive_timing(2000).beat_s == 5
    slow = derive_timing(33, LinkModel(delay_ms=80, jitter_ms=20))
    assert (slow.silence_s, slow.retry_s) == pytest.approx((1.2, 0.35))
    lossy = derive_timing(33, LinkModel(loss=0.1))
    assert 0.1 ** (lossy.silence_s / lossy.beat_s) < 1e-9
    assert derive_timing(33, silence_s=0.5).beat_s == 0.1
