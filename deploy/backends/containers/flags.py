"""The launcher's flags for containers."""

import argparse

from deploy.backends.containers.engine import ENGINES, find_engine
from deploy.backends.containers.image import add_image_arguments
from fronthaul.errors import InputError


def add_container_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("containers (with --backend containers)")
    group.add_argument("--engine", choices=ENGINES, help="default: the first that works")
    add_image_arguments(group)


def check_container_flags(args: argparse.Namespace) -> None:
    """Refuse what cannot work, before a file is touched."""
    if args.backend == "containers":
        find_engine(args.engine)
    elif args.engine or args.image or args.base_image:
        raise InputError("--engine, --image and --base-image need --backend containers")
