"""The subcommands of `python -m planner`. Each module has `add_arguments` and `run`."""
