import pytest

from tests.service.rig import open_rig


@pytest.fixture
async def rig(tmp_path):
    """Nothing runs yet."""
    async with open_rig(tmp_path) as rig:
        yield rig


@pytest.fixture
async def farm(rig):
    """The row of five at 12 m/s, under control."""
    return await rig.start()
