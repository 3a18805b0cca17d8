import re

import pytest
from msgspec.structs import replace

from fronthaul.reports.fleet_record import RatePoint
from fronthaul.reports.html.charts import FRAME, latency_chart, timeline_chart
from tests.fronthaul.reports.runs import fleet_run, town


def test_a_long_run_has_few_columns_and_keeps_its_slowest_round():
    chart = latency_chart(fleet_run(town(), rounds=5000).fleet.samples)
    assert (chart.rounds_per_column, len(chart.boxes)) == (25, 200 * 4)
    assert chart.boxes[-1].title.startswith("Round 5000, 5.00 s")
    assert chart.boxes[-1].y == chart.y.place(5000) == FRAME.top


def test_the_timeline_steps_down_at_the_recovery():
    chart = timeline_chart(fleet_run(town(), lost=["east"]).fleet)
    left, before, moment, after, right = map(float, re.findall(r"[\d.]+", chart.path))
    assert (left, right) == (FRAME.left, FRAME.right)
    assert (FRAME.bottom - before) / (FRAME.bottom - after) == pytest.approx(60 / 10, rel=1e-3)
    assert chart.faults[0][:2] == (chart.x.place(0.5), moment)


def test_faults_at_one_moment_keep_their_numbers_apart():
    first, second = timeline_chart(fleet_run(town(), lost=["east", "a"]).fleet).faults
    assert first[0] == second[0] and second[2] - first[2] > 20


def test_a_timeline_of_one_point_at_zero_is_a_flat_line():
    chart = timeline_chart(replace(fleet_run(town()).fleet, timeline=(RatePoint(0.0, 0.0),)))
    assert chart.path == f"M{FRAME.left:.1f} {FRAME.bottom:.1f}H{FRAME.right}"
