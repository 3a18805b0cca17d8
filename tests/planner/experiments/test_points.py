import numpy as np
import pytest
from scipy import stats

from fronthaul.model.result import Result
from planner.experiments.design import Design
from planner.experiments.points import caveats, summarise
from planner.experiments.screen import print_tables
from planner.experiments.trials import TrialSample, is_unproved

PLAN = Design(values={"links": (2,)}, methods=("exact",), time_limit_s=1)


def sample(rate, demand=1000.0, status="optimal", reason=None):
    return TrialSample(
        experiment="links",
        method="exact",
        x=2,
        seed=0,
        scs=30,
        nfps=3,
        demand_mbps=demand,
        sum_rate_mbps=rate,
        associated=rate and rate / 100,
        seconds=0.1,
        status=status,
        unproved=status == "feasible",
        reason=reason,
    )


def test_the_confidence_interval_is_students():
    rates = [300.0, 450.0, 390.0, 720.0]
    (point,) = summarise(PLAN, map(sample, rates))
    low, high = stats.ttest_1samp(rates, 0).confidence_interval(0.95)
    assert point.sum_rate_mbps == 465
    assert point.sum_rate_ci95_mbps == pytest.approx((high - low) / 2)
    assert point.associated_ci95 == pytest.approx((high - low) / 200)


def test_the_interval_of_the_share_holds_the_true_share_19_times_in_20():
    rng = np.random.default_rng(0)
    hits = 0
    for _ in range(400):
        demands = rng.uniform(1000, 3000, 30)
        rates = 0.6 * demands + rng.normal(0, 50, 30)
        (point,) = summarise(PLAN, map(sample, rates, demands))
        hits += abs(point.served_percent - 60) <= point.served_ci95_percent
    assert 368 <= hits <= 392


def test_one_scenario_has_no_interval():
    (point,) = summarise(PLAN, [sample(300.0)])
    assert (point.served_percent, point.served_ci95_percent) == (30, None)


def test_one_skipped_scenario_withholds_the_mean_and_is_said(capsys):
    samples = [sample(300.0), sample(None, status="skipped", reason="too large")]
    (point,) = summarise(PLAN, samples)
    assert (point.sum_rate_mbps, point.associated, point.skipped) == (None, None, 1)
    (line,) = caveats(PLAN, samples)
    assert "exact skipped 1 of 2" in line
    assert "too large" in line
    print_tables(PLAN, [point])
    assert "skipped" in capsys.readouterr().out


def test_an_unproved_answer_is_counted_and_marked(capsys):
    samples = [sample(300.0), sample(500.0, status="feasible")]
    (point,) = summarise(PLAN, samples)
    assert (point.sum_rate_mbps, point.unproved) == (400, 1)
    assert "without a proof in 1 of 2" in caveats(PLAN, samples)[0]
    print_tables(PLAN, [point])
    assert "*40.0" in capsys.readouterr().out


def test_only_methods_that_promise_a_proof_can_lack_one():
    assert is_unproved("exact", Result(status="feasible"))
    assert is_unproved("gap", Result(status="bound", reason="time limit"))
    assert not is_unproved("gap", Result(status="bound"))
    assert not is_unproved("cmdms", Result(status="feasible"))
