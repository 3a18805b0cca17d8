import pytest

from fronthaul.inputs.placement import evaluation
from fronthaul.inputs.placement.fleet_size import nfps_needed
from fronthaul.inputs.placement.matern import generate_scenario


def test_a_sample_of_the_nfps_stands_for_them_all(monkeypatch):
    scenario = generate_scenario(4000, 400)
    whole = evaluation.Evaluation(scenario)
    monkeypatch.setattr(evaluation, "_WHOLE_PAIRS", 1_000_000)
    monkeypatch.setattr(evaluation, "_SAMPLE_PAIRS", 600_000)
    sampled = evaluation.Evaluation(scenario)
    assert len(sampled.problem.reach) < 1600
    assert sampled.served_value() == pytest.approx(whole.served_value(), rel=0.05)
    assert nfps_needed(sampled) == nfps_needed(whole)
