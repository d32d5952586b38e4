import pytest


@pytest.fixture
async def station(rig):
    from tests.service.scada.iec104.masters import open_station

    async with open_station(rig) as station:
        yield station
