import pytest

from deploy.keys import main


@pytest.mark.parametrize("kind", ["missing", "empty", "file"])
def test_a_folder_with_no_fleet_is_named_with_what_to_give(tmp_path, capsys, kind):
    folder = tmp_path / kind
    if kind != "missing":
        folder.mkdir() if kind == "empty" else folder.touch()
    assert main([str(folder), "sc", "late"]) == 2
    assert f"{folder} holds no fleet's keys; give the --out folder" in capsys.readouterr().err
