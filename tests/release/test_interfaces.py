"""A program written against a release keeps working."""

import pytest

from tests.release import interfaces

RELEASED = (interfaces.FILES / "interfaces.txt").read_text().splitlines()


@pytest.mark.parametrize("kind", interfaces.KINDS, ids=lambda kind: kind.__name__)
def test_every_released_name_is_still_there(kind):
    prefix = f"{kind.__name__}: "
    released = {line.removeprefix(prefix) for line in RELEASED if line.startswith(prefix)}
    assert len(released) > 50
    assert sorted(released - set(kind())) == []
