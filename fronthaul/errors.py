"""The two ways in which a command ends badly."""


class InputError(ValueError):
    """What the user gave is wrong. The message names the field and the cause."""


class RunError(RuntimeError):
    """The input was fine, but the run failed. The message gives the reason."""
