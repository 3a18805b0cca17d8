import pytest

from fronthaul.inputs.placement.matern import generate_scenario
from tests.simulation.guarantees import NeverOverALimit
from tests.simulation.world import World


@pytest.fixture
def settle():
    """Makes a simulated fleet that has finished its first round, and records its messages."""

    def settle(scenario=None, algorithm="mdm2s", **options):
        scenario = scenario or generate_scenario()
        world = World(scenario, 0, algorithm, check=NeverOverALimit(), **options)
        world.recording = True
        world.start_all()
        assert world.run(5, until=world.is_settled)
        return world

    return settle
