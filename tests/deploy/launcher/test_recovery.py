"""Real processes are killed, frozen and cut off. The survivors must hold the exact answer."""

import asyncio
import os
import signal

import pytest

from broker.emulation import LinkModel
from broker.envelope import BROKER
from deploy.launcher.trial import run_trial
from deploy.spec.faults import UNDO
from fronthaul.errors import RunError
from fronthaul.inputs.placement.matern import generate_scenario
from nodes.protocol.control_messages import Holding, Probe
from nodes.protocol.messages import MOTHER
from tests.commands import offline

SCENARIO = generate_scenario(12, 3, seed=2, max_links=3)
SCS = [sc.id for sc in SCENARIO.scs]
NFPS = [nfp.id for nfp in SCENARIO.nfps]


async def assert_exact(fleet, without=(), algorithm="mdm2s"):
    survivors = SCENARIO.only({*SCS, *NFPS} - set(without))
    assert (await fleet.read()).result.association == offline(survivors, algorithm)


async def keep_busy(fleet):
    """Rounds follow each other without a gap, so whatever happens next happens in one."""
    fleet.history.samples_wanted = 10**6
    while not fleet.history.samples:
        await fleet.refresh()


@pytest.mark.parametrize("moment", ["idle", "in mid-round"])
@pytest.mark.parametrize(("kind", "noticed_by"), [("kill", "closed"), ("freeze", "silence")])
async def test_one_several_and_all_nfps_fail_and_come_back(launch, kind, noticed_by, moment):
    async with launch(SCENARIO) as fleet:
        if moment == "in mid-round":
            await keep_busy(fleet)
        for failing in (["nfp-2"], ["nfp-1", "nfp-3"], NFPS):
            for nfp in failing:
                await fleet.inject(kind, nfp)
            await assert_exact(fleet, without=failing)
            assert fleet.history.faults[-1].detected_by == noticed_by
            for nfp in failing:
                await fleet.inject(UNDO[kind], nfp)
            await assert_exact(fleet)
        assert min(fault.rate_after_mbps for fault in fleet.history.faults) == 0


async def test_priced_recovers_in_the_middle_of_its_exchanges(launch):
    async with launch(SCENARIO, algorithm="priced") as fleet:
        await keep_busy(fleet)
        await fleet.inject("kill", "nfp-1")
        await assert_exact(fleet, ["nfp-1"], "priced")


async def test_a_dead_sc_frees_its_resources(launch):
    before = offline(SCENARIO)
    freeing = next(
        sc
        for sc in SCS
        if any(
            nfp and not before[other]
            for other, nfp in offline(SCENARIO.only({*SCS, *NFPS} - {sc})).items()
        )
    )
    async with launch(SCENARIO) as fleet:
        await fleet.inject("kill", freeing)
        await assert_exact(fleet, without=[freeing])


async def test_a_cut_outlasts_a_restart_of_the_broker_until_it_is_healed(launch):
    async with launch(SCENARIO) as fleet:
        await fleet.inject("cut", "nfp-1")
        await assert_exact(fleet, without=["nfp-1"])
        await fleet.inject("restart", BROKER)
        await assert_exact(fleet, without=["nfp-1"])
        await fleet.inject("heal", "nfp-1")
        await assert_exact(fleet)


@pytest.mark.parametrize("moment", ["idle", "in mid-round"])
@pytest.mark.parametrize("hub", [MOTHER, BROKER])
async def test_a_hub_is_restarted_and_learns_of_a_death_that_it_missed(launch, hub, moment):
    async with launch(SCENARIO) as fleet:
        if moment == "in mid-round":
            await keep_busy(fleet)
        pid = fleet.backend.pid(hub)
        await fleet.inject("restart", hub)
        await assert_exact(fleet)
        assert fleet.backend.pid(hub) != pid
        for kind, target in [("kill", hub), ("kill", "nfp-3"), ("restart", hub)]:
            await fleet.inject(kind, target)
        await assert_exact(fleet, without=["nfp-3"])
        assert all(fault.recovery_ms > 0 for fault in fleet.history.faults)


@pytest.mark.parametrize("hub", [MOTHER, BROKER])
async def test_a_hub_that_was_frozen_blames_nobody(launch, hub):
    async with launch(SCENARIO) as fleet:
        events = []
        fleet.observer.listeners.append(events.append)
        await fleet.inject("freeze", hub)
        assert not await fleet.observer.poll(timeout_s=2 * fleet.options.timing.silence_s)
        await fleet.inject("thaw", hub)
        await assert_exact(fleet)
        assert {type(event).__name__ for event in events} == {"Finished"}


@pytest.mark.parametrize("hub", [MOTHER, BROKER])
async def test_a_hub_that_never_returns_ends_the_run_with_the_reason(launch, hub):
    async with launch(SCENARIO) as fleet:
        await fleet.inject("kill", hub)
        fleet.patience_s = 1.5
        with pytest.raises(RunError, match=f"the {hub} never returned"):
            await run_trial(fleet, 1, [])
        if hub == MOTHER:  # fail static
            replies = await fleet.controller.ask(SCS, Probe, Holding, timeout_s=30)
            held = {sc: next(iter(one.message.links_mbps), None) for sc, one in replies.items()}
            assert held == offline(SCENARIO)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
async def test_a_signal_from_outside_the_launcher_is_a_fault_like_any(launch, number):
    async with launch(SCENARIO) as fleet:
        os.kill(fleet.backend.pid("nfp-2"), number)
        while fleet.is_up("nfp-2"):
            await asyncio.sleep(0.005)
        await assert_exact(fleet, without=["nfp-2"])


async def test_with_10_percent_loss_the_answer_is_still_exact(launch):
    async with launch(SCENARIO, LinkModel(delay_ms=2, jitter_ms=2, loss=0.1)) as fleet:
        await run_trial(fleet, 3, [])
        await assert_exact(fleet)
        await fleet.inject("kill", "nfp-2")
        await assert_exact(fleet, without=["nfp-2"])
        assert (await fleet.traffic(timeout_s=30)).dropped["lost"] > 10


async def test_nonsense_is_counted_by_real_processes_and_ends_none(launch):
    async with launch(SCENARIO) as fleet:
        for body in (b"\xc1", b"\x91\xa7Unknown", b"\x93\xa4Open\x01"):
            fleet.controller._client.send((*SCS, *NFPS, MOTHER, "planner", BROKER), body)
        await assert_exact(fleet)
        assert (await fleet.read()).dropped["malformed"] == 3 * 15
        assert set((await fleet.compare(60)).results) == {"cmdms"}
        assert all(map(fleet.is_up, fleet.plan))


async def test_fleets_run_side_by_side(launch):
    other = generate_scenario(5, 1)
    async with launch(SCENARIO) as first, launch(other) as second:
        assert first.address != second.address
        assert first.address.is_loopback
        await assert_exact(first)
        assert (await second.read()).result.association == offline(other)
