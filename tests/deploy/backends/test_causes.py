from deploy.backends.causes import error_lines, last_complaint, with_cause


def test_the_engines_advice_is_not_taken_for_the_cause():
    log = "docker: Error response from daemon: no such network.\n\nRun 'docker run --help' for more"
    assert last_complaint(log) == ["docker: Error response from daemon: no such network."]


def test_a_traceback_is_kept_whole_and_routine_entries_are_not():
    traceback = ["Traceback (most recent call last):", '  File "x.py"', "KeyError: 3"]
    assert last_complaint("\n".join(["old", "time=1 event='started'", *traceback])) == traceback
    assert last_complaint("time=1 event='started'\n") == []


def test_the_error_of_pip_survives_a_long_summary():
    pip = "ERROR: No matching distribution found for ortools==9.15"
    lines = error_lines("\n".join(["Collecting numpy", pip, *(f"step {n}" for n in range(40))]))
    assert lines[0] == pip
    assert lines[-1] == "step 39"
    assert len(lines) < 12


def test_only_a_long_cause_takes_lines_of_its_own():
    assert with_cause("it failed", []) == "it failed"
    assert with_cause("it failed", ["a"]) == "it failed: a"
    assert with_cause("it failed", ["a", "b"]) == "it failed:\n  a\n  b"
