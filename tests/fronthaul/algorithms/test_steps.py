"""Small cases, worked out by hand, for each branch of the paper's algorithms."""

import json

import pytest

from fronthaul.algorithms.registry import ALGORITHMS, run_offline
from fronthaul.algorithms.steps import admit_by_rate, admit_by_ratio, best_ratio, best_sinr
from fronthaul.inputs.scenario_file import load_scenario
from fronthaul.model.association import association_of
from fronthaul.model.problem import Limits, Link, Problem
from fronthaul.radio.links import build_problem

ROOMY = Limits(1000, 10)


def link(sc, nfp, rate, bandwidth, sinr_db=None):
    return Link(sc, nfp, rate, bandwidth, rate / bandwidth, sinr_db)


def solve(algorithm, links, limits, backhaul):
    reach = [[one for one in links if one.sc == sc] for sc in range(links[-1].sc + 1)]
    decision = run_offline(ALGORITHMS[algorithm], Problem(reach, limits, backhaul, -5))
    return {one.sc: one.nfp for one in decision.links}


def scs(links):
    return [one.sc for one in links]


class TestStep1:
    def test_asks_the_highest_ratio_and_not_the_highest_rate(self):
        assert best_ratio([link(0, 0, 150, 50), link(0, 1, 40, 10)]).nfp == 1

    def test_a_tie_goes_to_the_first_nfp(self):
        assert best_ratio([link(0, 0, 60, 20), link(0, 1, 30, 10)]).nfp == 0

    def test_dm2s_asks_the_strongest(self):
        assert best_sinr([link(0, 0, 90, 10, 3), link(0, 1, 90, 30, 7)]).nfp == 1

    def test_dm2s_falls_back_on_the_ratio_without_an_sinr(self):
        assert best_sinr([link(0, 0, 90, 10), link(0, 1, 90, 30, 7)]).nfp == 0


class TestStep2:
    ASKED = (link(0, 0, 30, 30), link(1, 0, 150, 50), link(2, 0, 120, 60))  # ratios 1, 3 and 2

    def test_admits_by_falling_ratio_until_the_links_run_out(self):
        assert scs(admit_by_ratio(self.ASKED, Limits(1000, 2))) == [1, 2]

    def test_skips_one_that_does_not_fit_and_goes_on(self):
        assert scs(admit_by_ratio(self.ASKED, Limits(100, 10))) == [1, 0]

    def test_may_fill_the_bandwidth_exactly(self):
        assert scs(admit_by_ratio(self.ASKED, Limits(110, 10))) == [1, 2]

    def test_rounding_does_not_cost_a_link(self):
        asked = [link(0, 0, 1, 0.1), link(1, 0, 1, 0.2)]
        assert scs(admit_by_ratio(asked, Limits(0.3, 10))) == [0, 1]

    def test_a_tie_goes_to_the_first_sc(self):
        assert scs(admit_by_ratio([link(0, 0, 30, 10), link(1, 0, 60, 20)], Limits(99, 1))) == [0]

    @pytest.mark.parametrize("limits", [Limits(0, 10), Limits(1000, 0)])
    def test_an_nfp_with_nothing_to_give_admits_nobody(self, limits):
        assert admit_by_ratio(self.ASKED, limits) == []

    def test_dm2s_admits_by_falling_rate_then_ratio(self):
        asked = [link(0, 0, 30, 1), link(1, 0, 90, 90), link(2, 0, 90, 45)]
        assert scs(admit_by_rate(asked, Limits(1000, 2))) == [2, 1]


class TestStep3Fills:
    # All ask NFP 0, which has one link, for SC 0. At NFP 1, SC 2 has the better ratio.
    LINKS = (
        link(0, 0, 90, 10),
        link(1, 0, 30, 5),
        link(1, 1, 30, 30),
        link(2, 0, 120, 20),
        link(2, 1, 120, 60),
    )

    def solve(self, second=ROOMY, backhaul=1000):
        return solve("mdm2s", self.LINKS, [Limits(1000, 1), second], backhaul)

    def test_the_refused_go_to_their_other_nfps(self):
        assert self.solve() == {0: 0, 1: 1, 2: 1}

    def test_by_falling_ratio_until_the_links_run_out(self):
        assert self.solve(Limits(1000, 1)) == {0: 0, 2: 1}

    def test_skipping_a_pair_that_is_over_the_bandwidth(self):
        assert self.solve(Limits(59, 10)) == {0: 0, 1: 1}

    def test_skipping_a_pair_that_is_over_the_backhaul(self):
        assert self.solve(backhaul=209) == {0: 0, 1: 1}

    def test_up_to_the_backhaul_exactly(self):
        assert self.solve(backhaul=210) == {0: 0, 2: 1}

    def test_nothing_when_step_2_has_met_the_backhaul(self):
        assert self.solve(backhaul=90) == {0: 0}

    def test_an_sc_is_given_one_of_its_other_nfps_only(self):
        links = [link(0, 0, 30, 1), link(0, 1, 30, 10), link(0, 2, 30, 10)]
        assert solve("mdm2s", links, [Limits(9, 0), ROOMY, ROOMY], 1000) == {0: 1}


class TestStep3Sheds:
    LINKS = (link(0, 0, 30, 5), link(1, 0, 150, 150), link(2, 0, 60, 20), link(3, 0, 30, 15))

    def test_the_lowest_rate_as_printed_and_the_first_of_equals(self):
        assert list(solve("mdm2s", self.LINKS, [ROOMY], 269)) == [1, 2, 3]

    def test_the_lowest_ratio_as_plotted(self):
        assert list(solve("mdm2s-ratio", self.LINKS, [ROOMY], 269)) == [0, 2, 3]

    def test_and_does_not_refill(self):
        assert list(solve("mdm2s", self.LINKS, [ROOMY], 209)) == [1]  # 30 Mbps would fit again

    @pytest.mark.parametrize("algorithm", ALGORITHMS)
    def test_everything_at_a_backhaul_of_zero(self, algorithm):
        assert solve(algorithm, self.LINKS, [ROOMY], 0) == {}

    def test_dm2s_from_the_nfp_with_the_fewest_links(self):
        links = [link(sc, 0, 30, 5) for sc in range(3)] + [link(3, 1, 150, 5), link(4, 1, 90, 5)]
        assert list(solve("dm2s", links, [ROOMY, ROOMY], 329)) == [0, 1, 2, 3]
        assert list(solve("dm2s", links, [ROOMY, ROOMY], 89)) == [1, 2]


def test_dm2s_does_not_fill():
    assert solve("dm2s", TestStep3Fills.LINKS, [Limits(1000, 1), ROOMY], 1000) == {2: 0}


def test_cmdms_minds_the_backhaul_as_it_goes_and_so_can_skip():
    assert list(solve("cmdms", TestStep3Sheds.LINKS, [ROOMY], 89)) == [0, 3]


@pytest.mark.parametrize("algorithm", ["mdm2s", "mdm2s-ratio", "cmdms"])
def test_figure_2_of_the_paper(examples, algorithm):
    scenario = load_scenario(examples / "figure2.json")
    decision = run_offline(ALGORITHMS[algorithm], build_problem(scenario))
    drawn = json.loads((examples / "figure2-association.json").read_text())
    assert association_of(scenario, decision).assignment(scenario) == drawn
