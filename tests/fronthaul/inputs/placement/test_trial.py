import pytest

from fronthaul.inputs.placement import trial
from fronthaul.inputs.placement.fleet_size import nfps_needed
from fronthaul.inputs.placement.matern import generate_scenario


def test_a_sample_of_the_nfps_stands_for_them_all(monkeypatch):
    scenario = generate_scenario(4000, 400)
    whole = trial.Trial(scenario)
    monkeypatch.setattr(trial, "_WHOLE_PAIRS", 1_000_000)
    monkeypatch.setattr(trial, "_SAMPLE_PAIRS", 600_000)
    sampled = trial.Trial(scenario)
    assert len(sampled.problem.reach) < 1600
    assert sampled.served_value() == pytest.approx(whole.served_value(), rel=0.05)
    assert nfps_needed(sampled) == nfps_needed(whole)
