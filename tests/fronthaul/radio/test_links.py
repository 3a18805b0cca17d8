import pytest
from hypothesis import given

from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.model.problem import Link
from fronthaul.model.scenario import MeasuredLink, Nfp, Radio, Sc, Scenario
from fronthaul.radio import links as links_module
from fronthaul.radio.links import build_problem, find_links, links_of_sc
from tests.strategies import scenarios


def nfp(name, x_m=None):
    return Nfp(id=name, x_m=x_m, y_m=x_m and 0.0, bandwidth_mhz=400, max_links=10)


def measured(*rows):
    scs = (Sc(id="a", rate_mbps=90),)
    return build_problem(Scenario(backhaul_mbps=1, nfps=(nfp("p"), nfp("q")), scs=scs, links=rows))


def test_a_measured_sinr_gives_the_bandwidth_and_only_listed_links_exist():
    assert measured(MeasuredLink(sc="a", nfp="q", sinr_db=0)).links() == [Link(0, 1, 90, 90, 1, 0)]


def test_a_measured_bandwidth_and_rate_are_taken_as_given():
    row = MeasuredLink(sc="a", nfp="p", sinr_db=0, rate_mbps=50, bandwidth_mhz=10)
    assert measured(row).links() == [Link(0, 0, 50, 10, 5, 0)]


def test_a_link_at_the_sinr_limit_is_usable_and_one_below_is_not():
    rows = MeasuredLink(sc="a", nfp="p", sinr_db=-5.001), MeasuredLink(sc="a", nfp="q", sinr_db=-5)
    assert [link.nfp for link in measured(*rows).links()] == [1]


def test_a_measured_link_is_worth_its_own_rate_times_the_weight():
    rows = [
        MeasuredLink(sc="a", nfp="p", sinr_db=0, rate_mbps=50),
        MeasuredLink(sc="a", nfp="q", bandwidth_mhz=10),
    ]
    reach = links_of_sc(Sc(id="a", rate_mbps=90, weight=3), [nfp("p"), nfp("q")], Radio(), rows)
    assert [link.value for link in reach] == [150, 270]


def test_an_empty_table_is_not_the_channel_model():
    assert measured().links() == []


def test_scs_that_share_a_mast_have_the_very_same_ratio():
    scs = tuple(Sc(id=f"{rate}", x_m=313, y_m=77, rate_mbps=rate) for rate in range(1, 200))
    problem = build_problem(Scenario(backhaul_mbps=1, nfps=(nfp("p", 1.0),), scs=scs))
    assert len({link.ratio for link in problem.links()}) == 1


@pytest.mark.parametrize("rate_mbps", [0, 5e-324])
def test_an_sc_that_demands_nothing_takes_no_link(rate_mbps):
    scs = (Sc(id="a", x_m=0, y_m=0, rate_mbps=rate_mbps),)
    assert build_problem(Scenario(backhaul_mbps=1, nfps=(nfp("p", 1.0),), scs=scs)).links() == []


@given(scenarios())
def test_an_sc_alone_finds_the_very_links_that_the_planner_does(scenario):
    for index, (sc, reach) in enumerate(
        zip(scenario.scs, build_problem(scenario).reach, strict=True)
    ):
        rows = scenario.links and [row for row in scenario.links if row.sc == sc.id]
        assert find_links([sc], scenario.nfps, scenario.radio, rows, first=index) == [reach]


def test_blocks_and_threads_do_not_change_the_links(monkeypatch):
    scenario = generate_scenario(300, 30)
    whole = build_problem(scenario)
    monkeypatch.setattr(links_module, "_BLOCK_PAIRS", 7 * 30)
    monkeypatch.setattr(links_module, "_TASK_PAIRS", 47 * 30)
    done = []
    assert build_problem(scenario, progress=done.append) == whole
    assert len(done) == 7
    assert sum(done) == 300


def test_a_dead_nfp_stops_interfering():
    scenario = Scenario(
        backhaul_mbps=1,
        nfps=(nfp("p", -500.0), nfp("q", 500.0)),
        scs=(Sc(id="a", x_m=0, y_m=0, rate_mbps=90),),
    )
    assert build_problem(scenario).reach[0][0].sinr_db == pytest.approx(0, abs=0.01)
    assert build_problem(scenario.only({"a", "p"})).reach[0][0].sinr_db > 30
