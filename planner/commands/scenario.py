"""Print the scenario file of a source."""

import argparse
import sys

from fronthaul.inputs.scenario_file import dump_scenario
from fronthaul.inputs.source.arguments import add_source_arguments, scenario_from_source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)


def run(args: argparse.Namespace) -> None:
    sys.stdout.write(dump_scenario(scenario_from_source(args)))
