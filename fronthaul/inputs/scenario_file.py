"""The scenario file: versioned JSON, with one node or link to a line."""

import json
import os

import msgspec

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import decode, naming, parse_json, read_bytes, wide_encoding
from fronthaul.model.scenario import FORMAT, Scenario
from fronthaul.model.validation import parse_scenario


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read and check a scenario file."""
    with naming(path):
        data = read_bytes(path)
        return _parse(parse_json(decode(data, wide_encoding(data) or "utf-8")))


def dump_scenario(scenario: Scenario) -> str:
    """The text of the scenario's file. It loads back to an equal scenario."""
    entries = [f'  "format": {FORMAT}']
    for key, value in msgspec.to_builtins(scenario).items():
        if isinstance(value, tuple | list) and value:
            rows = ",\n".join(f"    {_line(row)}" for row in value)
            entries.append(f'  "{key}": [\n{rows}\n  ]')
        elif value is not None:
            entries.append(f'  "{key}": {_line(value)}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _line(value: object) -> str:
    if isinstance(value, dict):
        value = {key: item for key, item in value.items() if item is not None}
    return json.dumps(value)


def _parse(document: object) -> Scenario:
    if not isinstance(document, dict):
        raise InputError("a scenario is a JSON object, with keys such as `scs` and `nfps`")
    version = _whole(document.pop("format", None))
    if type(version) is int and version > FORMAT:
        raise InputError(f"format: {version} is newer than this release reads ({FORMAT}); upgrade")
    if type(version) is not int or version < 1:
        raise InputError(f'format: a scenario file must say "format": {FORMAT}')
    nfps = document.get("nfps")
    for nfp in nfps if isinstance(nfps, list) else ():
        if isinstance(nfp, dict) and "max_links" in nfp:
            nfp["max_links"] = _whole(nfp["max_links"])
    return parse_scenario(document)


def _whole(value: object) -> object:
    """JSON has one kind of number, and some programs write 10 as 10.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
