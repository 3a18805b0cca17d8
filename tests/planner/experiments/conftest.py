import json

import pytest

from planner.__main__ import main


@pytest.fixture
def experiment(capfd):
    """Run the command in this process. Gives its exit status, standard output and error."""

    def run(line, *more):
        try:
            status = main(["experiment", *line.split(), *map(str, more)])
        except SystemExit as error:
            status = error.code
        return status, *capfd.readouterr()

    return run


@pytest.fixture
def points(experiment):
    """The points of a run that must succeed."""

    def run(line):
        status, out, err = experiment(line, "--json")
        assert status == 0, err
        return json.loads(out)["points"]

    return run


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    """Write a user's module into the working directory, and give its name."""
    monkeypatch.chdir(tmp_path)

    def write(source):
        name = f"own_{tmp_path.name}"
        (tmp_path / f"{name}.py").write_text(source)
        return name

    return write
