"""Launching a fleet for a benchmark, and checking that it holds the right answer."""

from contextlib import AbstractAsyncContextManager

from broker.emulation import LinkModel
from deploy.backends.local import LocalBackend
from deploy.client.observer import Event
from deploy.launcher.fleet import Fleet, launch_fleet
from deploy.spec.processes import Options
from deploy.spec.workspace import Workspace
from fronthaul.model.scenario import Scenario
from fronthaul.radio.links import build_problem
from nodes.protocol.control_messages import MembershipChange
from nodes.protocol.timing import derive_timing
from planner.methods import run_method


def local_fleet(
    scenario: Scenario, algorithm: str = "mdm2s", delay_ms: float = 0
) -> AbstractAsyncContextManager[Fleet]:
    """A fleet with the launcher's default settings, keys included."""
    link = LinkModel(delay_ms=delay_ms)
    timing = derive_timing(len(scenario.scs) + len(scenario.nfps), link)
    workspace = Workspace()
    options = Options(timing=timing, algorithm=algorithm, link=link)
    return launch_fleet(scenario, options, workspace, LocalBackend(workspace))


async def check_answer(fleet: Fleet, alive: Scenario) -> None:
    """Stop the benchmark unless the SCs hold the offline answer for these nodes."""
    offline = run_method(fleet.options.algorithm, alive, build_problem(alive))
    if (await fleet.read()).result.association != offline.association:
        raise SystemExit("the fleet does not hold the offline answer")


def watch_deaths(fleet: Fleet) -> list[str]:
    """A list that takes in every node that the mother declares dead from now on."""
    deaths: list[str] = []

    def take(event: Event) -> None:
        if isinstance(event, MembershipChange) and event.cause != "joined":
            deaths.append(event.name)

    fleet.observer.listeners.append(take)
    return deaths
