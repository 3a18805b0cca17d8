"""No node holds up the rest: it is named, left out, and taken in again when it behaves."""

import pytest
from msgspec.structs import replace

from broker.envelope import encode
from fronthaul.inputs.placement.matern import generate_scenario
from nodes.protocol.control_messages import Move, SetDemand
from nodes.protocol.messages import Request
from tests.nodes.journals import losses
from tests.simulation.guarantees import offline_answer
from tests.simulation.misbehaviour import ahead_of_the_round, garbled, misbehave, mute


def others_are_served(world, culprit):
    world.pause(culprit)  # so that the checker counts it out
    return world.held() == offline_answer(world)


def test_beside_a_frozen_sc_the_others_leave_a_killed_nfp_within_250_ms(settle):
    world = settle()
    world.weather.delay_s = 0.001
    world.pause("sc-1")
    world.kill("nfp-1")
    assert world.run(0.25, until=world.is_settled)
    assert world.held() == offline_answer(world)
    assert ("left-out", {"name": "sc-1", "cause": "late"}) in world.mother.notes
    world.resume("sc-1")
    assert world.run(0.1, until=world.is_settled)
    assert world.held() == offline_answer(world)


@pytest.mark.parametrize("algorithm", ["mdm2s", "priced"])
@pytest.mark.parametrize("rate_mbps", [5e-324, 1e-300, 1e-9, 1e12])
def test_no_demand_stops_the_rounds(settle, algorithm, rate_mbps):
    world = settle(generate_scenario(12, 3), algorithm)
    world.change("sc-1", SetDemand, rate_mbps)
    world.kill("nfp-1")
    assert world.run(0.2, until=world.is_settled)
    assert world.held() == offline_answer(world)


def test_a_request_for_a_future_round_does_not_block_an_nfp_after_the_sc_restarts(settle):
    world = settle()
    world.ask_for_rounds(1)
    world.run(0.1)
    sc, nfp, request = next(one for one in reversed(world.delivered) if isinstance(one[2], Request))
    world.command(nfp, replace(request, round=10**6), sc)
    world.start(sc.name)
    assert world.run(1, until=world.is_settled)
    other = "nfp-2" if nfp == "nfp-1" else "nfp-1"
    world.kill(other)
    assert world.run(0.1, until=world.is_settled)
    assert world.held() == offline_answer(world)
    assert losses(world) == [(sc.name, "closed"), (other, "closed")]


@pytest.mark.parametrize("culprit", ["sc-1", "nfp-2"])
@pytest.mark.parametrize("misbehaviour", [mute, garbled, ahead_of_the_round])
def test_a_node_that_beats_but_gives_no_answer_is_left_out_until_it_does(
    settle, culprit, misbehaviour
):
    world = settle(generate_scenario(12, 3))
    misbehave(world, culprit, misbehaviour)
    world.change("nfp-1", Move, 500, 500)
    assert world.run(1, until=lambda: world.mother.journal.roster.versions)
    assert culprit not in world.mother.journal.roster.incarnations
    world.run(3)
    assert set(losses(world)) == {(culprit, "late")}
    misbehave(world, culprit, None)
    assert world.run(5, until=world.is_settled)
    assert world.held() == offline_answer(world)


@pytest.mark.parametrize(
    "lie",
    [{"rate_mbps": 0.0}, {"bandwidth_mhz": 5e-324}, {"value": 1e99}, {"sinr_db": -99}, {"nfp": 7}],
    ids=str,
)
def test_an_sc_that_asks_for_an_impossible_link_is_blamed_and_not_its_nfp(settle, lie):
    def lying(message, _):
        if isinstance(message, Request):
            reach = tuple(replace(link, **lie) for link in message.choice.reach)
            message = replace(message, choice=replace(message.choice, reach=reach))
        return encode(message), 0.0

    world = settle(generate_scenario(12, 3), "priced")
    misbehave(world, "sc-1", lying)
    world.ask_for_rounds(1)
    world.run(2)
    assert set(losses(world)) == {("sc-1", "nonsense")}
    assert others_are_served(world, "sc-1")
