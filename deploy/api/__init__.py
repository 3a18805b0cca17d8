"""The blocking Python API for fleets, over the same code as the commands."""

from deploy.api.fleet import Fleet
from deploy.api.opening import connect, launch

__all__ = ["Fleet", "connect", "launch"]
