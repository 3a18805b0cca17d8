from pathlib import Path

import pytest

from fronthaul.errors import InputError, RunError
from fronthaul.reports.files.folder import check_folder, write_files


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_checking_makes_nothing(tmp_path):
    check_folder(tmp_path / "deep" / "run", overwrite=False)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("sign", ["result.json", "association.geojson", "fleet.json", "logs"])
def test_an_earlier_run_is_replaced_only_when_asked(tmp_path, sign):
    (tmp_path / sign).touch()
    with pytest.raises(InputError, match=f"already holds {sign}.*--overwrite"):
        check_folder(tmp_path, overwrite=False)
    check_folder(tmp_path, overwrite=True)


def test_a_caller_with_its_own_names_may_share_a_folder_with_a_run(tmp_path):
    (tmp_path / "result.json").write_text("run")
    (tmp_path / "fleet.json").write_text("fleet")
    check_folder(tmp_path, overwrite=False, names=["points.csv"])
    write_files(tmp_path, {"points.csv": b"x"}, names=["points.csv"])
    assert contents(tmp_path) == {"result.json": b"run", "fleet.json": b"fleet", "points.csv": b"x"}
    with pytest.raises(ValueError, match="names"):
        write_files(tmp_path, {"points.csv": b"y"})


@pytest.mark.parametrize("name", ["scenario.json", "nfps.csv", "logs/masts.csv", "keys/masts.csv"])
@pytest.mark.parametrize("by_link", [False, True])
def test_an_input_is_never_replaced(tmp_path, name, by_link):
    given = tmp_path / "run" / name
    given.parent.mkdir(parents=True)
    given.touch()
    if by_link:
        (tmp_path / "alias").symlink_to(given)
        given = tmp_path / "alias"
    with pytest.raises(InputError, match="would replace the input"):
        check_folder(tmp_path / "run", overwrite=True, inputs=[given])


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("file", "not a folder"),
        ("file/run", "not a folder"),
        ("dangling", "not a folder"),
        ("x" * 300, "too long"),
        ("new/" + "x" * 300, "too long"),
        ("taken", "is a folder, where a file must go"),
    ],
    ids=lambda text: text[:12],
)
def test_a_place_that_cannot_be_written_is_refused(tmp_path, place, cause):
    (tmp_path / "file").touch()
    (tmp_path / "dangling").symlink_to("nowhere")
    (tmp_path / "taken" / "report.html").mkdir(parents=True)
    with pytest.raises(InputError, match=cause):
        check_folder(tmp_path / place, overwrite=True)


def test_stale_files_go_and_other_files_stay(tmp_path):
    (tmp_path / "masts.csv").write_text("mine")
    check_folder(tmp_path, overwrite=False, inputs=[tmp_path / "masts.csv"])
    write_files(tmp_path, {"result.json": b"old", "association.geojson": b"old"})
    write_files(tmp_path, {"result.json": b"new"})
    assert contents(tmp_path) == {"masts.csv": b"mine", "result.json": b"new"}


def test_a_link_is_replaced_and_not_written_through(tmp_path):
    (tmp_path / "thesis").write_text("mine")
    (tmp_path / "report.html").symlink_to("thesis")
    write_files(tmp_path, {"report.html": b"new"})
    assert contents(tmp_path) == {"thesis": b"mine", "report.html": b"new"}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left on device"), RunError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
@pytest.mark.parametrize(
    ("step", "nth"), [("write_bytes", 2), *(("replace", nth) for nth in range(1, 5))]
)
def test_a_failure_at_any_step_leaves_the_earlier_run(
    tmp_path, monkeypatch, failure, raised, step, nth
):
    earlier = {"result.json": b"old", "latency.csv": b"old"}
    write_files(tmp_path, earlier)
    real, calls = getattr(Path, step), []

    def fail_once(*args):
        calls.append(args)
        if len(calls) == nth:
            raise failure
        return real(*args)

    monkeypatch.setattr(Path, step, fail_once)
    with pytest.raises(raised):
        write_files(tmp_path, {"result.json": b"new", "report.html": b"new"})
    assert contents(tmp_path) == earlier
