import json

import pytest

from fronthaul.reports.documents import json_text, run_document
from tests.fronthaul.reports.runs import HOSTILE, fleet_run, hostile_town, plan, town


def printed(run):
    return json.loads(json_text(run_document(run)))


def test_a_plan_has_the_documented_keys():
    document = printed(plan(town()))
    assert document["results"]["exact"].pop("seconds") > 0
    document["results"]["exact"].pop("bound_value")
    assert list(document) == ["format", "objective", "results", "settings"]
    assert document["format"] == 1
    assert document["results"]["exact"] == {
        "sum_rate_mbps": 150,
        "associated": 2,
        "association": {"a": None, "b": "west", "c": "east", "d": None, "e": None},
        "status": "optimal",
        "bound_mbps": 150,
        "bound_cells": None,
        "reason": None,
        "value": 150,
    }


def test_a_fleet_adds_its_result_latency_and_faults():
    document = printed(fleet_run(town(), lost=["east"]))
    assert document["fleet"]["sum_rate_mbps"] == 10
    assert document["latency_ms"] == {
        "p50": 50,
        "p95": 95,
        "p99": 99,
        "max": 100,
        "samples": 100,
        "step1": 5,
        "step2": 10,
        "step3": 15,
        "commit": 20,
    }
    (fault,) = document["faults"]
    wanted = {"kind": "kill", "target": "east", "recovery_ms": 40, "handovers": 3}
    assert fault.items() >= wanted.items()


@pytest.mark.parametrize(("rounds", "p50", "p99"), [(0, None, None), (1, 1, 1), (3, 2, 3)])
def test_few_rounds_give_measured_figures_or_null(rounds, p50, p99):
    latency = printed(fleet_run(town(), rounds=rounds))["latency_ms"]
    assert (latency["samples"], latency["p50"], latency["p99"]) == (rounds, p50, p99)


def test_any_id_comes_back_from_plain_ascii():
    text = json_text(run_document(plan(hostile_town(), ["mdm2s"])))
    assert text.isascii() and "\x1b" not in text
    assert tuple(json.loads(text)["results"]["mdm2s"]["association"]) == HOSTILE
