import io
import sys

import pytest
from msgspec.structs import replace
from rich.cells import cell_len

from fronthaul.command import printable
from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.reports.screen import print_run
from tests.fronthaul.reports.runs import HOSTILE, fleet_run, hostile_town, plan, town


@pytest.fixture
def screen(capsys, monkeypatch):
    """The lines of a run's screen, with single spaces, once they are known to fit."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def lines(run):
        print_run(run)
        printed = capsys.readouterr().out.splitlines()
        assert max(map(cell_len, printed)) <= 80
        return [" ".join(line.split()) for line in printed]

    return lines


def test_a_plan_shows_the_comparison_and_the_best_result_in_detail(screen):
    lines = screen(plan(town()))
    assert lines[0] == "5 SCs, 2 NFPs: demand 205 Mbps, backhaul 1,000 Mbps"
    assert lines[3].startswith("mdm2s 60 2 40.0% ")
    assert "Load under exact" in lines
    assert "west 1/1 ██████████ 50/100 █████░░░░░ 100" in lines
    assert "links 1 10 no NFP in reach has room; its best has no link left" in lines


def test_a_fleet_shows_its_own_result_latency_and_faults(screen):
    lines = screen(fleet_run(town(), lost=["east"]))
    for line in (
        "Lost during the run: east",
        "fleet (mdm2s) 10 1 10.0% 50.0 ms same as offline",
        "Load under fleet (mdm2s)",
        "p50 50.0 ms p95 95.0 ms p99 99.0 ms max 100 ms",
        "median 5.00 ms 10.0 ms 15.0 ms 20.0 ms",
        "kill:east@0.5 closed 2.50 ms 40.0 ms 60 10 3",
    ):
        assert line in lines


def test_without_the_planner_there_is_no_comparison(screen):
    lines = screen(replace(fleet_run(town(), rounds=0), results={}))
    assert "The planner gave no answer, so there is no comparison." in lines
    assert "No round was measured, so there is no latency." in lines


@pytest.mark.parametrize(
    ("lost", "line"),
    [
        (["west", "east"], "out-of-reach 5 205 no NFP is alive"),
        ("abcde", "lost 5 205 it was lost during the run"),
    ],
)
def test_a_fleet_may_end_with_no_nfp_or_no_sc(screen, lost, line):
    assert line in screen(fleet_run(town(), lost=lost))


def test_many_nfps_are_summarised(screen):
    lines = screen(plan(generate_scenario(300, 40), ["mdm2s"]))
    assert "Each NFP Least Median Most All together" in lines
    assert len(lines) < 30


def test_only_the_latest_of_many_faults_are_listed(screen):
    lines = screen(fleet_run(generate_scenario(30, 3), lost=[f"sc-{n}" for n in range(1, 26)]))
    assert lines[-24].startswith("Faults (the last 20 of 25)")
    assert lines[-3].startswith("kill:sc-25@")


def test_names_stay_text(screen):
    text = "\n".join(screen(fleet_run(hostile_town(), lost=[HOSTILE[3]])))
    assert f"Lost during the run: {printable(HOSTILE[3])}" in text
    assert text.count("[bold]:smile:") == 3  # as lost, in its NFP's load, and in the fault
    assert "\x1b" not in text and "\u202e" not in text


def test_an_ascii_terminal_gets_ascii_bars(monkeypatch):
    out = io.TextIOWrapper(io.BytesIO(), encoding="ascii", write_through=True)
    monkeypatch.setattr(sys, "stdout", out)
    print_run(plan(town()))
    assert b"#####....." in out.buffer.getvalue()
