"""An IEC 60870-5-104 controlled station. It needs the `iec104` extra, which `open_station` alone imports."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from controller.errors import InputError
from controller.files.farm.iec104 import Iec104Settings
from controller.model.farm import Farm

if TYPE_CHECKING:
    from controller.service.scada.iec104.station import Station

SETTING = "scada.iec104.port"


def open_station(settings: Iec104Settings, farm: Farm) -> "Station":
    """Checks the points and certificates. It does not listen yet."""
    if not (find_spec("hat") and find_spec("hat.drivers")):
        raise InputError("scada.iec104 needs a package that is not installed: pip install 'farmctl[iec104]'")
    from controller.service.scada.iec104.station import Station

    return Station(settings, farm)
