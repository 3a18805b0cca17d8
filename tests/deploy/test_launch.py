"""The main job, through its command line."""

import json
import os
import resource

import pytest

from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.inputs.scenario_file import load_scenario
from tests.commands import document, offline, run

QUICK = ("--rounds", 3, "--method", "cmdms")


def launch(*args):
    return document("deploy.launch", *args)


def test_figure_2_comes_out_as_drawn_from_36_processes(examples):
    result = launch("--scenario", examples / "figure2.json", "--rounds", 20)
    drawn = json.loads((examples / "figure2-association.json").read_text())
    assert result["fleet"]["association"] == result["results"]["mdm2s"]["association"] == drawn
    assert (result["fleet"]["sum_rate_mbps"], result["fleet"]["associated"]) == (2250, 25)
    assert len({process["pid"] for process in result["processes"]}) == 36
    assert result["results"]["exact"]["status"] == "optimal"
    assert result["results"]["gap"]["sum_rate_mbps"] == 2340
    latency = result["latency_ms"]
    assert latency["samples"] == 20
    assert 0 < latency["p50"] <= latency["p95"] <= latency["p99"] <= latency["max"]
    assert (result["format"], result["faults"]) == (1, [])


def test_the_default_run_prints_one_screen_and_nothing_else():
    done = run("deploy.launch", "--sc", 30, "--nfp", 3)
    assert (done.returncode, done.stderr) == (0, "")
    for words in ("same as offline", "priced", "proved optimal", "nfp-3", "Unserved", "p99"):
        assert words in done.stdout
    assert len(done.stdout.splitlines()) <= 40


@pytest.mark.parametrize(
    ("algorithm", "objective", "backhaul_mbps"),
    [
        ("mdm2s", "rate", 0),
        ("mdm2s", "rate", 1000),
        ("mdm2s-ratio", "rate", 1000),
        ("dm2s", "rate", 1000),
        ("cmdms", "rate", 1000),
        ("priced", "rate", 2300),
        ("priced", "cells", 1000),
        ("exact", "rate", 2300),
        ("exact", "cells", 1000),
    ],
)
def test_the_fleet_equals_offline(algorithm, objective, backhaul_mbps):
    choice = ("--algorithm", algorithm, "--objective", objective)
    result = launch("--seed", 4, "--backhaul-mbps", backhaul_mbps, *choice, *QUICK)
    fleet, planned = result["fleet"], result["results"][algorithm]
    assert fleet | {"seconds": 0} == planned | {"seconds": 0}
    if algorithm != "exact":
        scenario = generate_scenario(seed=4, backhaul_mbps=backhaul_mbps)
        assert fleet["association"] == offline(scenario, algorithm, objective)


def test_odd_ids_measured_links_and_idle_nodes_in_a_deep_folder(tmp_path):
    scs = ["--help", "../up", "a b'c\"$(d)\n", "Zoë:1@2", "unreachable"]
    file = tmp_path / "odd.json"
    scenario = {
        "format": 1,
        "backhaul_mbps": 100,
        "nfps": [{"id": nfp, "bandwidth_mhz": 99, "max_links": 9} for nfp in ("/n", "unasked")],
        "scs": [{"id": sc, "name": f"Site {sc}", "rate_mbps": 30} for sc in scs],
        "links": [{"sc": sc, "nfp": "/n", "sinr_db": 9} for sc in reversed(scs[:4])],
    }
    file.write_text(json.dumps(scenario))
    out = tmp_path.joinpath(*["deep-folder"] * 20)
    result = launch("--scenario", file, "--out", out, *QUICK)
    assert list(result["fleet"]["association"].values()) == [None, "/n", "/n", "/n", None]
    assert load_scenario(out / "scenario.json") == load_scenario(file)
    assert json.loads((out / "result.json").read_text()) == result
    assert len(list((out / "logs").iterdir())) == 10
    assert sorted(path.name for path in tmp_path.iterdir()) == ["deep-folder", "odd.json"]


def test_faults_are_reported_and_a_dead_planner_costs_only_the_comparison():
    faults = ["kill:nfp-2@0.1", "kill:planner@0.1"]
    done = run("deploy.launch", *QUICK, "--json", *(f"--fault={fault}" for fault in faults))
    assert done.returncode == 0
    assert "no comparison" in done.stderr
    result, scenario = json.loads(done.stdout), generate_scenario()
    before = offline(scenario)
    after = offline(scenario.only({*before, "nfp-1", "nfp-3"}))
    assert (result["fleet"]["association"], result["results"]) == (after, {})
    kill = result["faults"][0]
    assert (kill["kind"], kill["target"], kill["detected_by"]) == ("kill", "nfp-2", "closed")
    assert 0 <= kill["detection_ms"] <= kill["recovery_ms"]
    assert kill["handovers"] == sum(
        None not in (before[sc], after[sc]) and before[sc] != after[sc] for sc in before
    )
    assert kill["rate_before_mbps"] == sum(sc.rate_mbps for sc in scenario.scs if before[sc.id])
    assert kill["rate_after_mbps"] == result["timeline"][-1]["rate_mbps"]
    assert kill["rate_after_mbps"] == result["fleet"]["sum_rate_mbps"]


@pytest.mark.slow
def test_after_chaos_the_whole_fleet_is_back_on_the_offline_answer():
    done = run("deploy.launch", "--sc", 10, "--nfp", 3, "--chaos", 3, *QUICK, "--json")
    assert done.stderr.startswith("Chaos, as flags: --seed=1 --fault=")
    result = json.loads(done.stdout)
    assert (result["settings"]["seed"], result["settings"]["chaos"]) == (1, 3)
    assert len(result["faults"]) >= 4
    assert result["fleet"]["association"] == offline(generate_scenario(10, 3))


@pytest.mark.slow
def test_a_slow_run_shows_its_progress():
    done = run(
        "deploy.launch", "--sc=2", "--nfp=1", "--delay-ms=110", "--rounds=8", "--method=cmdms"
    )
    assert done.stderr.startswith("Starting 6 processes\n")
    assert "Measuring rounds: 100%" in done.stderr


@pytest.mark.slow
def test_overwrite_replaces_only_an_earlier_run_s_logs_and_only_with_new_results(tmp_path):
    def logs():
        return {log.name: log.read_text() for log in (tmp_path / "logs").glob("*.log")}

    launch("--sc=2", "--nfp=1", *QUICK, "--out", tmp_path)
    (tmp_path / "logs" / "mine.log").write_text("mine")
    before = logs()
    (tmp_path / "broken.py").write_text("def solve(scenario, links): raise ValueError\n")
    again = ("--sc=1", "--nfp=1", *QUICK, "--out", tmp_path, "--overwrite")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert run("deploy.launch", *again, "--algorithm=broken:solve", env=environment).returncode == 1
    assert logs() == before
    launch(*again)
    assert logs().keys() == before.keys() - {"sc-2.log"}
    assert logs()["mine.log"] == "mine"


def test_link_delay_is_paid_on_each_of_a_rounds_six_hops():
    assert launch("--sc", 3, "--nfp", 1, "--delay-ms", 20, *QUICK)["latency_ms"]["p50"] >= 6 * 20


def test_a_low_soft_limit_on_descriptors_is_raised():
    def lower():
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (32, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
        )

    done = run("deploy.launch", *QUICK, preexec_fn=lower)
    assert done.returncode == 0, done.stderr


def test_a_low_hard_limit_is_refused_with_what_is_needed():
    def lower():
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))

    done = run("deploy.launch", preexec_fn=lower)
    assert done.returncode == 2
    assert "needs 100 open files" in done.stderr


def test_a_child_that_cannot_start_is_named(tmp_path):
    """The method's module can be imported once only: by the launcher, but not by the planner."""
    (tmp_path / "once.py").write_text(
        "import pathlib\n"
        "pathlib.Path(__file__).with_name('seen').touch(exist_ok=False)\n"
        "def solve(scenario, links): return {}\n"
    )
    done = run("deploy.launch", "--method", "once:solve", env=os.environ | {"PYTHONPATH": tmp_path})
    assert done.returncode == 1
    assert "planner failed to start" in done.stderr
    assert "File exists" in done.stderr
