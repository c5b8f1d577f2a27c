import pytest

from tests.support.desk import Desk
from tests.support.rig import SMALL, Rig


@pytest.fixture
def open_desk(tmp_path):
    rigs = []

    def open_desk(capacities=SMALL, **tables):
        rigs.append(Rig(tmp_path, capacities, **tables).log_on())
        return Desk(rigs[-1])

    yield open_desk
    for rig in rigs:
        rig.close()


@pytest.fixture
def desk(open_desk):
    return open_desk()
