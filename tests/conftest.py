import os

import pytest

from workers.processes import ONE_THREAD

os.environ.update(ONE_THREAD)


@pytest.fixture(scope="session")
def service():
    """One service with every planner, for tests that leave it as they found it."""
    from tests.service import Service

    with Service() as running:
        yield running
