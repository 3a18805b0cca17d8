"""Users' own algorithms: finding the function, calling it, and checking what it returns."""

import importlib
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import cast

from fronthaul.errors import InputError, RunError
from fronthaul.model.association import Assignment, UsableLink, usable_links
from fronthaul.model.audit import audit_links, resolve_links
from fronthaul.model.problem import Decision, Problem
from fronthaul.model.scenario import Scenario
from fronthaul.model.validation import suggest
from fronthaul.quiet import stdout_to_stderr

CustomMethod = Callable[[Scenario, Sequence[UsableLink]], Assignment]


def load_function(name: str) -> CustomMethod:
    """The function that `my_module:my_function` names."""
    module_name, _, function_name = name.partition(":")
    if module_name.endswith(".py") or not all(
        part.isidentifier() for part in [*module_name.split("."), function_name]
    ):
        raise InputError(
            f"method {name!r}: write my_module:my_function, for my_function in my_module.py"
        )
    try:
        with _as_users_code():
            if module_name not in sys.modules:
                importlib.invalidate_caches()  # the file may be newer than this process
            module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        cause = _describe(error)
        raise InputError(f"method {name!r}: cannot import {module_name}: {cause}") from error
    function = getattr(module, function_name, None)
    if not callable(function):
        hint = suggest(function_name, (key for key, own in vars(module).items() if callable(own)))
        raise InputError(f"method {name!r}: {module_name} has no function {function_name!r}{hint}")
    return cast(CustomMethod, function)


def function_name(function: CustomMethod) -> str:
    """What to call a function in a message."""
    return str(getattr(function, "__name__", None) or repr(function))


def run_function(
    name: str, function: CustomMethod, scenario: Scenario, problem: Problem
) -> tuple[Decision, float]:
    """The function's audited answer, and the seconds that the function itself took."""
    offered = usable_links(scenario, problem)
    try:
        with _as_users_code():
            started = time.perf_counter()
            association: object = function(scenario, offered)
            seconds = time.perf_counter() - started
    except (Exception, SystemExit) as error:
        raise RunError(f"{name} raised {_describe(error)}") from error
    if not isinstance(association, Mapping):
        raise RunError(
            f"{name} returned {type(association).__name__}; "
            "it must return a mapping from SC ids to NFP ids or None"
        )
    links, violations = resolve_links(scenario, problem, association)
    if violations := violations + audit_links(problem, links, scenario):
        raise RunError(f"{name} broke the {violations[0].constraint} limit: {violations[0].detail}")
    return Decision(links), seconds


@contextmanager
def _as_users_code() -> Iterator[None]:
    """It may import from the working directory, and what it prints is not a result."""
    folder = str(Path.cwd())
    sys.path.insert(0, folder)
    try:
        with stdout_to_stderr():
            yield
    finally:
        if folder in sys.path:
            sys.path.remove(folder)


def _describe(error: BaseException) -> str:
    """The exception and the last line of the user's code that it passed."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename not in (__file__, importlib.__file__)
        and not frame.filename.startswith("<frozen")
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"
