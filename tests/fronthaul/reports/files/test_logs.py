import json
import re

import pytest

from fronthaul.errors import InputError
from fronthaul.reports.files.logs import LogFolder
from tests.fronthaul.reports.runs import fleet_run, log_of, plan, town, written

ROTATED = "time='2025-01-01T00:00:00Z' level='info' event='joining'\n"
FLEETS = {
    "mother.log": log_of("mother"),
    "sc-9.log": log_of("sc-9"),  # of a run that wrote no results
    "x-zrich-0123456789ab.log": log_of("Zürich"),
    "nfp-1.log": ROTATED,
    "nfp-1.log.1": ROTATED,
}
USERS = {"mine.log": "my notes\n", "empty.log": "", "mother-kept.log": log_of("mother")}


@pytest.fixture
def logs(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps({"processes": [{"id": "nfp-1"}]}))
    (tmp_path / "logs").mkdir()
    for name, text in (FLEETS | USERS).items():
        (tmp_path / "logs" / name).write_text(text)
    return tmp_path / "logs"


def contents(folder):
    files = filter(lambda path: path.is_file(), folder.rglob("*"))
    texts = {str(file.relative_to(folder)): file.read_text() for file in files}
    return {name: re.sub(".* event='created' .*\n", "", text) for name, text in texts.items()}


def start_a_fleet(logs, text):
    folder = LogFolder(logs)
    folder.claim(["mother.log"])
    with (logs / "mother.log").open("a") as log:
        log.write(text)
    return folder


def test_new_results_replace_only_the_logs_that_a_fleet_wrote(logs):
    folder = start_a_fleet(logs, ROTATED)
    written(logs.parent, fleet_run(town()))
    folder.restore()
    assert contents(logs) == USERS | {"mother.log": ROTATED}
    assert not any(path.is_dir() for path in logs.iterdir())


def test_a_plan_removes_only_the_logs_that_a_fleet_wrote(logs):
    written(logs.parent, plan(town(), ["mdm2s"]))
    assert contents(logs) == USERS


def test_a_run_with_no_results_loses_neither_the_earlier_logs_nor_its_own(logs):
    start_a_fleet(logs, "Killed\n").restore()
    assert contents(logs) == FLEETS | USERS | {"failed/mother.log": "Killed\n"}


def test_the_earlier_logs_outlast_a_launcher_that_was_killed(logs):
    start_a_fleet(logs, ROTATED)
    start_a_fleet(logs, "Killed\n").restore()
    assert contents(logs) == FLEETS | USERS | {"failed/mother.log": "Killed\n"}
    written(logs.parent, plan(town(), ["mdm2s"]))
    assert contents(logs) == USERS


def test_a_users_file_with_the_name_of_a_log_is_refused_and_kept(logs):
    with pytest.raises(InputError, match=r"mine\.log, which is not a log of Skyhaul's"):
        LogFolder(logs).claim(["mother.log", "mine.log"])
    assert contents(logs) == FLEETS | USERS


def test_the_log_of_a_process_that_never_started_is_known_as_a_fleets(tmp_path):
    start_a_fleet(tmp_path / "logs", "docker: Error response from daemon\n")
    assert LogFolder(tmp_path / "logs").written() == [tmp_path / "logs" / "mother.log"]
