"""A smaller, seeded form of the comparison in docs/paper.md."""

import json

import pytest

from fronthaul.inputs.scenario_file import load_scenario
from planner.experiments import paper
from planner.experiments.design import EXPERIMENTS, Design
from planner.experiments.points import summarise
from planner.experiments.trials import run_trial

SWEEPS = {name: EXPERIMENTS[name].paper_values for name in ("backhaul", "bandwidth", "links")}


def sweep(methods, scenarios):
    design = Design(values=SWEEPS, methods=methods, scenarios=scenarios, time_limit_s=3600)
    samples = [sample for trial in design.trials() for sample in run_trial(design, trial)]
    return {(p.experiment, p.method, p.x): p for p in summarise(design, samples)}


@pytest.fixture(scope="module")
def greedy():
    return sweep((*paper.GREEDY_METHODS, "mdm2s"), 100)


def test_the_default_points_are_all_that_the_paper_plots():
    methods = (*paper.GREEDY_METHODS, "exact", "lp", "gap")
    expected = {(name, m, x) for name, values in SWEEPS.items() for x in values for m in methods}
    assert set(paper.plotted_points()) == expected
    assert paper.plotted_points()["backhaul", "lp", 0.5].served_percent == pytest.approx(50)


def test_the_greedy_methods_meet_every_plotted_point(greedy):
    compared = [point for point in greedy.values() if point.method in paper.GREEDY_METHODS]
    assert len(compared) == 99
    for point in compared:  # the tolerances of 1,000 scenarios, plus this run's own noise
        rate_miss = abs(point.served_percent - point.paper_served_percent)
        assert rate_miss <= 2 + point.served_ci95_percent, point
        assert abs(point.associated - point.paper_associated) <= 0.8 + point.associated_ci95, point


def test_shedding_as_printed_is_not_what_the_paper_plots(greedy):
    plotted = paper.plotted_points()["backhaul", "mdm2s-ratio", 0.7].associated
    assert greedy["backhaul", "mdm2s", 0.7].associated < plotted - 5


def test_exact_and_the_bounds_lead_cmdms_by_what_the_paper_plots():
    # On the same scenarios most of the luck of the draw cancels, so a few are enough.
    points = sweep(("cmdms", "exact", "lp", "gap"), 10)
    for (name, method, x), point in points.items():
        base = points[name, "cmdms", x]
        ours = point.served_percent - base.served_percent
        theirs = point.paper_served_percent - base.paper_served_percent
        assert not point.unproved
        assert abs(ours - theirs) <= 2 + (base.served_ci95_percent if name == "links" else 0), (
            name,
            method,
            x,
        )


def test_the_shipped_map_is_the_example_file(examples):
    assert paper.figure2_scenario() == load_scenario(examples / "figure2.json")


def test_the_map_shows_what_the_methods_give_and_the_paper_draws(examples):
    from fronthaul.model.association import association_of
    from fronthaul.model.problem import Decision
    from planner.experiments.panels import solve_panels

    scenario = paper.figure2_scenario()
    panels = solve_panels(scenario, 3600)
    assert [panel.rate_mbps for panel in panels] == pytest.approx([2340, 2300, 2250, 2250])
    assert panels[3].title == "M(DM)²S and CMDMS"
    drawn = json.loads((examples / "figure2-association.json").read_text())
    assert association_of(scenario, Decision(list(panels[3].parts))).assignment(scenario) == drawn
