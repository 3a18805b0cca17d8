import pytest

from deploy.api import launch
from tests.browser import browser  # noqa: F401
from tests.deploy.server.web.village import VILLAGE


@pytest.fixture(scope="module")
def fleet():
    """One fleet for a module's tests, each of which leaves it as it was."""
    with launch(VILLAGE, web=0, method="mdm2s") as launched:
        yield launched
