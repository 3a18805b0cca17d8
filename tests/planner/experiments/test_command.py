import csv
import json

import pytest

import planner

QUICK = "--scenarios 3 --method cmdms --workers 1"


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_all_writes_tables_and_plots_that_agree_with_the_json(experiment, tmp_path):
    status, out, err = experiment("all --scenarios 2 --json --out", tmp_path)
    assert status == 0, err
    assert "100%" in err
    document = json.loads(out)
    assert document["format"] == 1
    assert (tmp_path / "experiment.json").read_text() == out
    points = document["points"]
    assert len(points) == (12 + 10 + 11 + 1) * 8
    assert {"priced", "mdm2s", "exact"} < {point["method"] for point in points}
    keys = ("x", "sum_rate_mbps", "demand_mbps", "associated")
    assert [[float(row[key]) for key in keys] for row in rows(tmp_path / "points.csv")] == [
        [point[key] for key in keys] for point in points
    ]
    assert len({point["demand_mbps"] for point in points}) == 1  # the same scenarios everywhere
    for name in ("backhaul", "bandwidth", "links", "runtime", "map"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (tmp_path / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf

    samples = rows(tmp_path / "samples.csv")
    assert len(samples) == 2 * len(points)
    row = next(r for r in samples if (r["experiment"], r["method"]) == ("runtime", "dm2s"))
    again = planner.generate_scenario(seed=int(row["seed"]), bandwidth_mhz=600, max_links=8)
    assert planner.solve(again, "dm2s").sum_rate_mbps == float(row["sum_rate_mbps"])


def test_the_numbers_do_not_depend_on_the_workers_even_for_a_random_method(points, own_module):
    name = own_module(
        "import random, numpy\n"
        "def pick(scenario, links):\n"
        "    print('chatter')\n"
        "    link = random.choice(links[numpy.random.randint(20) :])\n"
        "    return {link.sc: link.nfp}\n"
    )
    line = f"links --values 2,5 --scenarios 6 --method priced,{name}:pick --workers"
    assert points(f"{line} 1") == points(f"{line} 3")


def test_own_values_and_sizes_are_used_and_not_held_against_the_paper(points):
    got = points(f"links --values 4,1,4 --sc 12 --nfp 1 {QUICK}")
    assert [(p["x"], p["associated"], p["paper_associated"]) for p in got] == [
        (1, 1, None),
        (4, 4, None),
    ]


def test_the_table_fits_80_columns_and_holds_the_numbers(experiment):
    status, out, _ = experiment("backhaul --values 0.5,1 --scenarios 2 --workers 1")
    assert status == 0
    lines = [line.split() for line in out.splitlines()]
    assert ["1", *["30.0"] * 8] in lines
    assert "reconstruction" in out
    assert max(map(len, out.splitlines())) <= 80


def test_a_method_that_cannot_take_the_size_is_said_to_be_skipped(experiment):
    status, out, err = experiment("runtime --values 500 --scenarios 1 --method lp,cmdms --json")
    lp, cmdms = json.loads(out)["points"]
    assert (status, lp["sum_rate_mbps"], lp["seconds"], lp["skipped"]) == (0, None, None, 1)
    assert cmdms["sum_rate_mbps"] > 0
    assert "lp skipped 1 of 1" in err


def test_an_answer_that_breaks_a_limit_fails_the_run_and_names_the_scenario(experiment, own_module):
    name = own_module("def grab(scenario, links):\n    return {l.sc: l.nfp for l in links}\n")
    status, out, err = experiment(f"links --values 2 --workers 1 --method {name}:grab --out run")
    assert (status, out) == (1, "")
    assert "broke the" in err
    assert "--sc 30 --nfp 3 --seed " in err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("all --values 1", "one experiment"),
        ("links --values 2.5", "not a whole number"),
        ("links --values 2,,4", "not a whole number"),
        ("backhaul --values nan", "finite"),
        ("backhaul --values 2300", "shares of demand"),
        ("bandwidth --values 400", "in GHz"),
        ("runtime --values 0", "at least 1"),
        ("runtime --values 10 --sc 10", "leave out --sc"),
        ("links --max-links 3", "--values"),
        ("links --method cmdsm", "did you mean 'cmdms'"),
        ("links --method absent_module:f", "cannot import"),
        ("links --scenarios 0", "at least 1"),
        ("links --scenarios 1000000000", "fewer scenarios"),
        ("links --workers 100000", "at most 256"),
        ("links --sc 2000000", "at most 1,000,000"),
        ("links --nfp many", "not a whole number"),
    ],
)
def test_bad_input_is_refused_before_any_work(experiment, line, cause):
    status, out, err = experiment(line)
    assert (status, out) == (2, "")
    assert cause in err
    assert "Solving" not in err


def test_an_earlier_run_is_kept_unless_overwritten(experiment, tmp_path):
    (tmp_path / "points.csv").write_text("earlier")
    status, _, err = experiment(f"links {QUICK} --out", tmp_path)
    assert status == 2
    assert "--overwrite" in err
    assert "Solving" not in err
    assert (tmp_path / "points.csv").read_text() == "earlier"


@pytest.mark.slow
def test_a_dish_and_channels_reach_every_scenario_and_are_not_held_against_the_paper(
    experiment, tmp_path
):
    radio = "--beamwidth-deg 20 --max-candidates 2 --channels 2"
    status, out, err = experiment(f"bandwidth --values 0.12 {QUICK} {radio} --out", tmp_path)
    assert status == 0, err
    assert "2 times the spectrum" in out
    assert "vs paper" not in out
    for row in rows(tmp_path / "samples.csv"):
        dish = planner.Radio(beamwidth_deg=20, max_candidates=2)
        again = planner.generate_scenario(seed=int(row["seed"]), radio=dish, channels=2)
        again = again.with_limits(backhaul_mbps=5000, bandwidth_mhz=120, max_links=30)
        assert planner.solve(again, "cmdms").sum_rate_mbps == float(row["sum_rate_mbps"])


def test_the_command_in_the_settings_gives_the_same_document(experiment):
    _, out, _ = experiment(f"links --values 3 --seed 7 {QUICK} --json")
    settings = json.loads(out)["settings"]
    assert (settings["seed"], settings["sc"], settings["values"]) == (7, 30, {"links": [3]})
    assert settings["version"]
    assert experiment(settings["command"].partition("experiment")[2], "--json")[1] == out
