import datetime

import openpyxl
import pytest

from fronthaul.model.scenario import Sc
from tests.fronthaul.timeline.missions import mission, refusal, village, written

HALVED = {"a": ((0, 90), (60, 45)), "b": ((0, 30), (60, 15))}


def traffic(folder, content, *flags, scenario=None):
    flight = mission(scenario or village(), "--traffic", written(folder, content), *flags)
    return {sc.id: sc.traffic for sc in flight.scenario.scs}


@pytest.mark.parametrize(
    "text",
    [
        "t_s,sc,rate_mbps\n0,a,90\n0,b,30\n60,a,45\n60,b,15",
        "Site;Demand (Gbps);Time (min)\nQuay;0,015;1\nMill;0,09;0\nMill;0,045;1\nQuay;0,03;0",
        "time,sc,factor\n0,a,1\n0,b,1\n60,a,0.5\n60,b,0.5",
        "time,a,b\n0,90,30\n30,,30\n60,45,15",
        "time,Mill (kbps),b_mbps\n0,90000,30\n60,45000,15",
        "TIME,MILL,B\n0,90,30\n60,45,15",
        "time,factor\n0,1\n60,0.5",
        "time,load\n0,100%\n60,50 %",
        "time,Load (%)\n0,100\n60,50",
        ",a,b\n2024-05-01 18:00:00,90,30\n2024-05-01 18:01:00,45,15",  # as pandas writes it
        "time,percent\n0,100\n60,50",
    ],
)
def test_rows_columns_and_a_profile_give_the_same_traffic(tmp_path, text):
    assert traffic(tmp_path, text) == HALVED


@pytest.mark.parametrize(
    ("ids", "header"),
    [
        ("101 102", "time,101,102"),
        ("101 102", "time,101 (Mbps),102 (Mbps)"),
        ("M01 M02", "time,M01 (Mbps),M02 (Mbps)"),
        ("M01 M02", ",M01 (Mbps),M02 (Mbps)"),
    ],
)
def test_ids_that_are_mostly_numbers_may_head_columns(tmp_path, ids, header):
    scs = tuple(Sc(id=id_, x_m=0, y_m=0, rate_mbps=1) for id_ in ids.split())
    found = traffic(tmp_path, f"{header}\n0,90,30\n60,45,15", scenario=village(scs=scs))
    assert list(found.values()) == list(HALVED.values())


def test_a_workbooks_dates_are_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Timestamp", "a", "b"])
    book.active.append([datetime.datetime(2024, 5, 1, 23, 59), 90, 30])
    book.active.append([datetime.datetime(2024, 5, 2, 0, 0), 45, 15])
    book.save(tmp_path / "book.xlsx")
    assert traffic(tmp_path, (tmp_path / "book.xlsx").read_bytes()) == HALVED


def test_an_sc_that_is_left_out_keeps_its_demand(tmp_path, capsys):
    assert traffic(tmp_path, "time,a,c\n5,1,2") == {"a": ((5, 1),), "b": None}
    said = capsys.readouterr().err
    assert "demands of 1 of 2 SCs at 1 time" in said
    assert "columns not used (see --traffic-columns): 'c'" in said


def test_bad_rows_can_be_skipped(tmp_path):
    text = "time,sc,rate\n0,a,90\n30,a,lots\n40,z,1\nsoon,a,3\n60,a,45"
    assert traffic(tmp_path, text, "--skip-bad-rows")["a"] == HALVED["a"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,sc,rate\n0,a,1\n0,z,1", "line 3: there is no SC 'z'"),
        ("time,sc,rate\n0,a,1\n0,a,2", "line 3: line 2 gives another demand for the same time"),
        ("time,sc,rate\n0,a,1\n5,a,-2", "line 3: '-2' in 'rate' is not a number from 0"),
        ("time,sc\n0,a", "no header names the demand"),
        ("time,a,Mill\n0,1,2", "two columns give the demand of 'a'"),
        ("time,visitors\n0,1", "--traffic-columns factor=COLUMN"),
        ("sc,rate\na,1", "--traffic-columns"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, text, cause):
    assert cause in refusal(traffic, tmp_path, text)
