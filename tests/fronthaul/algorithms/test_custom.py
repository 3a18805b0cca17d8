import os
import sys

import pytest

from fronthaul.errors import InputError, RunError
from fronthaul.model.association import UsableLink
from fronthaul.model.scenario import MeasuredLink, Nfp, Sc, Scenario
from fronthaul.radio.links import build_problem
from planner.methods import check_methods, run_method

SCENARIO = Scenario(
    backhaul_mbps=100,
    nfps=(Nfp(id="hub", bandwidth_mhz=400, max_links=5),),
    scs=(Sc(id="a", rate_mbps=60), Sc(id="b", rate_mbps=90), Sc(id="far", rate_mbps=30)),
    links=(
        MeasuredLink(sc="a", nfp="hub", sinr_db=0),
        MeasuredLink(sc="b", nfp="hub", bandwidth_mhz=45),
        MeasuredLink(sc="far", nfp="hub", sinr_db=-20),
    ),
)


def run(method):
    return run_method(method, SCENARIO, build_problem(SCENARIO))


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield (tmp_path / "my_rule.py").write_text
    sys.modules.pop("my_rule", None)


def test_a_function_is_given_the_usable_links_by_id():
    seen = []
    result = run(lambda *given: seen.extend(given) or {"b": "hub", "a": None})
    links = [UsableLink("a", "hub", 60, 60, 1, 0), UsableLink("b", "hub", 90, 45, 2, None)]
    assert seen == [SCENARIO, links]
    assert (result.status, result.sum_rate_mbps, result.bound_mbps) == ("feasible", 90, None)
    assert result.association == {"a": None, "b": "hub", "far": None}


def test_a_module_in_the_working_directory_is_found_and_what_it_prints_is_no_result(
    write_module, capfd
):
    write_module(
        "import os\nprint('loading')\n"
        "def first(scenario, links):\n"
        "    os.write(1, b'working\\n')\n"
        "    return {links[0].sc: links[0].nfp}\n"
    )
    path = list(sys.path)
    assert run("my_rule:first").sum_rate_mbps == 60
    os.write(1, b"result\n")
    assert capfd.readouterr() == ("result\n", "loading\nworking\n")
    assert sys.path == path


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"a": "hub", "b": "hub"}, "broke the backhaul limit: 150 Mbps of 100"),
        ({"far": "hub"}, "'far' has no usable link to 'hub'"),
        ({"ghost": "hub"}, "there is no SC 'ghost'"),
        ({"a": ["hub"]}, "is no NFP's id"),
        ([("a", "hub")], "returned list; it must return a mapping"),
        (None, "returned NoneType"),
    ],
)
def test_a_bad_answer_is_refused_with_the_function_and_the_cause(answer, message):
    def my_rule(scenario, links):
        return answer

    with pytest.raises(RunError, match=f"^my_rule .*{message}"):
        run(my_rule)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f(s, l):\n    return 1 / 0", r"ZeroDivisionError: .* \(my_rule.py, line 2\)"),
        ("def f(s, l):\n    raise SystemExit(0)", "SystemExit"),
        ("def f(s):\n    return {}", "TypeError: f.* takes 1 positional argument"),
    ],
)
def test_an_exception_is_reported_with_its_place(write_module, source, message):
    write_module(source)
    with pytest.raises(RunError, match=f"^my_rule:f raised {message}"):
        run("my_rule:f")


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        ("", "no_such_rule:f", "No module named 'no_such_rule'"),
        ("", "my_rule.py:f", "write my_module:my_function"),
        ("", "my_rule:", "write my_module:my_function"),
        ("def best(s, l): ...", "my_rule:bets", "no function 'bets'; did you mean 'best'"),
        ("f = 3", "my_rule:f", "no function 'f'"),
        ("def f(:", "my_rule:f", "SyntaxError: .*line 1"),
        ("\nimport no_such_library", "my_rule:f", r"no_such_library' \(my_rule.py, line 2\)"),
    ],
)
def test_a_function_that_cannot_be_loaded_is_refused_before_any_work(
    write_module, source, name, message
):
    write_module(source)
    with pytest.raises(InputError, match=message):
        check_methods([name])
