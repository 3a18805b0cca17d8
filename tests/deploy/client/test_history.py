"""The arithmetic of recovery, on a made-up clock."""

from deploy.client.history import History
from nodes.protocol.control_messages import Finished, MembershipChange

BEFORE = {"a": ("p", 30.0), "b": ("p", 60.0), "c": ("q", 90.0)}
AFTER = {"a": ("q", 30.0), "c": ("q", 90.0)}


def begun():
    history = History()
    history.begin(BEFORE, 100.0)
    history.samples_wanted = 5
    return history


def finished(at_s, measured=True):
    return Finished(at_s, measured, (0.25, 0.125, 0.0625, 0.0625))


def test_a_death_is_timed_from_its_injection_even_if_the_engine_answers_late():
    history = begun()
    history.injecting("kill", "p", BEFORE, 101.0)
    history.take(MembershipChange(101.25, "p", "closed"))
    history.take(finished(102.0, measured=False))
    assert not history.recovering
    history.in_effect(103.0)
    assert history.recovering and not history.needs_proof
    history.recovered(AFTER, 102.0)
    (fault,) = history.faults
    assert (fault.at_s, fault.detection_ms, fault.recovery_ms) == (1, 250, 1000)
    assert (fault.rate_before_mbps, fault.rate_after_mbps, fault.handovers) == (180, 120, 1)


def test_a_fault_that_nobody_notices_ends_with_a_round_that_opened_after_it():
    history = begun()
    history.take(finished(100.75))
    history.injecting("restart", "broker", BEFORE, 101.0)
    history.in_effect(101.125)
    history.take(finished(101.5))
    assert history.needs_proof
    history.take(finished(102.0))
    history.recovered(BEFORE, 100.0)
    assert (history.faults[0].detected_by, history.faults[0].recovery_ms) == (None, 1000)
    assert [sample.total_ms for sample in history.samples] == [500]
