"""The scenario file: versioned JSON, with one node or link to a line."""

import json
import os
from typing import NamedTuple

import msgspec

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import decode, naming, parse_json, read_bytes, wide_encoding
from fronthaul.model.scenario import Scenario
from fronthaul.model.validation import parse_scenario

_NEWEST_FORMAT = 2
_WHOLE_NUMBERS = ("max_links", "channel", "max_candidates")


class ScenarioFile(NamedTuple):
    scenario: Scenario
    channel_given: set[str]  # the NFPs for which the file names a channel, even channel 0


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read and check a scenario file."""
    return read_scenario_file(path).scenario


def read_scenario_file(path: str | os.PathLike[str]) -> ScenarioFile:
    with naming(path):
        data = read_bytes(path)
        return _parse(parse_json(decode(data, wide_encoding(data) or "utf-8")))


def dump_scenario(scenario: Scenario) -> str:
    """The text of the scenario's file. It loads back to an equal scenario."""
    entries = [f'  "format": {_format_of(scenario)}']
    document = msgspec.to_builtins(scenario)
    if not any(nfp.channel for nfp in scenario.nfps):
        for nfp in document["nfps"]:
            del nfp["channel"]
    for key, value in document.items():
        if isinstance(value, tuple | list) and value:
            rows = ",\n".join(f"    {_line(row)}" for row in value)
            entries.append(f'  "{key}": [\n{rows}\n  ]')
        elif value is not None:
            entries.append(f'  "{key}": {_line(value)}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _format_of(scenario: Scenario) -> int:
    """The oldest format that can hold it, so that older releases open all that they can."""
    radio = scenario.radio
    needs_2 = (
        (radio.beamwidth_deg, radio.max_candidates) != (None, None)
        or any((sc.weight, sc.traffic) != (1, None) for sc in scenario.scs)
        or any(
            (nfp.channel, nfp.track, nfp.battery_wh, nfp.hover_w) != (0, None, None, None)
            for nfp in scenario.nfps
        )
    )
    return 2 if needs_2 else 1


def _line(value: object) -> str:
    if isinstance(value, dict):
        value = {
            key: item
            for key, item in value.items()
            if item is not None and (key, item) != ("weight", 1)
        }
    return json.dumps(value)


def _parse(document: object) -> ScenarioFile:
    if not isinstance(document, dict):
        raise InputError("a scenario is a JSON object, with keys such as `scs` and `nfps`")
    version = _whole(document.pop("format", None))
    if type(version) is int and version > _NEWEST_FORMAT:
        raise InputError(
            f"format: {version} is newer than this release reads ({_NEWEST_FORMAT}); upgrade"
        )
    if type(version) is not int or version < 1:
        raise InputError('format: a scenario file must say "format": 1 or 2')
    nfps = document.get("nfps")
    for record in [document.get("radio"), *(nfps if isinstance(nfps, list) else ())]:
        if isinstance(record, dict):
            record |= {key: _whole(record[key]) for key in _WHOLE_NUMBERS if key in record}
    scenario = parse_scenario(document)
    return ScenarioFile(scenario, {nfp["id"] for nfp in document["nfps"] if "channel" in nfp})


def _whole(value: object) -> object:
    """JSON has one kind of number, and some programs write 10 as 10.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
