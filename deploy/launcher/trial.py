"""One run of a launched fleet: measured rounds, with the faults at their times."""

import asyncio
import time
from collections.abc import Sequence

from deploy.launcher.fleet import Fleet
from deploy.spec.faults import Fault
from fronthaul.errors import RunError

DEFAULT_ROUNDS = 100
_ENOUGH_ROUNDS = 10  # by default, a slow fleet stops here once it has had `_ENOUGH_S`
_ENOUGH_S = 3.0
_POLL_S = 0.04  # seldom, since a poll takes a little of the mother's time


async def run_trial(fleet: Fleet, rounds: int | None, faults: Sequence[Fault]) -> None:
    """Return when the rounds are measured and the fleet has settled after the last fault."""
    history = fleet.history
    history.samples_wanted = DEFAULT_ROUNDS if rounds is None else rounds
    began_s = progress_s = time.monotonic()
    injecting = asyncio.ensure_future(_inject_all(fleet, faults))
    try:
        while history.samples_missing or not injecting.done():
            taken = len(history.samples)
            if injecting.done():
                await injecting
                await fleet.settle()
            else:  # the mother may be away for as long as the faults say
                await fleet.refresh()
            now_s = time.monotonic()
            if len(history.samples) > taken or not injecting.done():
                progress_s = now_s
            elif now_s - progress_s > 3 * fleet.patience_s:
                raise RunError(f"no round has finished for {now_s - progress_s:.0f} s")
            if rounds is None and now_s - began_s > _ENOUGH_S:
                history.samples_wanted = max(_ENOUGH_ROUNDS, len(history.samples))
            if history.samples_missing or not injecting.done():
                await asyncio.sleep(_POLL_S)
        await injecting
        await fleet.settle()
    finally:
        injecting.cancel()


async def _inject_all(fleet: Fleet, faults: Sequence[Fault]) -> None:
    for fault in sorted(faults, key=lambda fault: fault.at_s):
        await asyncio.sleep(fleet.history.zero_s + fault.at_s - time.monotonic())
        await fleet.inject(fault.kind, fault.target)
