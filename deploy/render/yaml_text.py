"""YAML in which text is read as text, by the parsers of every engine."""

import re
import sys
from collections.abc import Iterable

import yaml


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _represent_text(dumper: _Dumper, text: str) -> yaml.Node:
    """Go's parsers take `y` for true and `1e3` for a number, which PyYAML would leave bare."""
    is_word = re.fullmatch(r"[A-Za-z][A-Za-z0-9_./-]+", text)
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=None if is_word else '"')


_Dumper.add_representer(str, _represent_text)


def yaml_text(documents: Iterable[object]) -> str:
    """In ASCII, with no line folded."""
    return yaml.dump_all(documents, Dumper=_Dumper, sort_keys=False, width=sys.maxsize)
