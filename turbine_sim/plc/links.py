"""The links that the simulator serves when the farm file has none."""

import contextlib
import socket
from typing import Any, Literal

from controller.errors import InputError
from controller.field.settings import FieldSections
from controller.model.farm import Farm
from controller.service.listening import authority

Protocol = Literal["opcua", "modbus", "mixed"]

_UNITS_PER_SERVER = 200


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot listen on {host}:{port}: {getattr(error, 'strerror', error)}") from None


def default_links(farm: Farm, protocol: Protocol, host: str) -> FieldSections:
    """On free ports. A mixed farm has its first half, and the meter, on OPC UA."""
    on_opcua = {"opcua": farm.size, "modbus": 0, "mixed": (farm.size + 1) // 2}[protocol]
    links: dict[str, dict[str, Any]] = {}
    # Each port is held until all are chosen, so that none is handed out twice.
    with contextlib.ExitStack() as held:

        def free_port() -> int:
            return int(held.enter_context(listen(host, 0)).getsockname()[1])

        if on_opcua:
            url = f"opc.tcp://{authority(host, free_port())}"
            links["opcua"] = {"protocol": "opcua", "url": url, "turbines": farm.names[:on_opcua]}
        for number, first in enumerate(range(on_opcua, farm.size, _UNITS_PER_SERVER), 1):
            links["modbus" if number == 1 else f"modbus-{number}"] = {
                "protocol": "modbus",
                "host": host,
                "port": free_port(),
                "turbines": farm.names[first : first + _UNITS_PER_SERVER],
            }
    return FieldSections.model_validate({"links": links, "meter": {"link": next(iter(links))}})
