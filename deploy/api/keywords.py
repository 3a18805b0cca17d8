"""Keywords as the launcher's flags, so that Python and the command share one set of checks."""

import argparse
import os
import re
from collections.abc import Mapping

from deploy.launcher.flags import launch_parser
from fronthaul.errors import InputError
from fronthaul.model.validation import suggest

_FOR_THE_COMMAND_ONLY = ("help", "json")


def parse_keywords(keywords: Mapping[str, object]) -> argparse.Namespace:
    """None leaves a flag out. A list repeats a repeatable flag, and a mapping gives `KEY=VALUE`."""
    parser = launch_parser(exit_on_error=False)
    actions = {
        flag.removeprefix("--").replace("-", "_"): (flag, action)
        for flag, action in parser._option_string_actions.items()
        if flag.startswith("--") and flag[2:] not in _FOR_THE_COMMAND_ONLY
    }
    words: list[str] = []
    for name, value in keywords.items():
        if name not in actions:
            raise InputError(f"launch has no keyword {name!r}{suggest(name, actions)}")
        if value is not None:
            words += _words(name, *actions[name], value)
    try:
        return parser.parse_args(words)
    except InputError as error:
        message = re.sub(r"argument --([\w-]+)", lambda flag: flag[1].replace("-", "_"), str(error))
        raise InputError(message) from None


def _words(name: str, flag: str, action: argparse.Action, value: object) -> list[str]:
    if isinstance(value, bool) and action.nargs in (0, "?"):
        return [flag] * value
    if action.nargs == 0:
        raise InputError(f"{name} must be True or False, not {value!r:.60}")
    if isinstance(value, Mapping):
        items = [f"{key}={_text(each)}" for key, each in value.items()]
    else:
        items = list(map(_text, value)) if isinstance(value, list | tuple) else [_text(value)]
    is_repeatable = isinstance(action, argparse._AppendAction)
    return [f"{flag}={item}" for item in (items if is_repeatable else [",".join(items)])]


def _text(value: object) -> str:
    return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
