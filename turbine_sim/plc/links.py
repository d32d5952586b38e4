"""The links that the simulator serves when the farm file has none."""

import socket
from typing import Any, Literal

from controller.errors import InputError
from controller.field.settings import FieldSections
from controller.model.farm import Farm
from controller.service.runtime.listening import authority

Protocol = Literal["opcua", "modbus", "mixed"]

_UNITS_PER_SERVER = 200


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot listen on {host}:{port}: {getattr(error, 'strerror', error)}") from None


def free_port(host: str = "127.0.0.1") -> int:
    """A port that the kernel hands to nobody else for a minute, because a closed connection lingers on it."""
    with listen(host, 0) as listener:
        address = listener.getsockname()[:2]
        with socket.create_connection(address):
            listener.accept()[0].close()
    return int(address[1])


def default_links(farm: Farm, protocol: Protocol, host: str) -> FieldSections:
    """On free ports. A mixed farm has its first half, and the meter, on OPC UA."""
    on_opcua = {"opcua": farm.size, "modbus": 0, "mixed": (farm.size + 1) // 2}[protocol]
    links: dict[str, dict[str, Any]] = {}
    if on_opcua:
        url = f"opc.tcp://{authority(host, free_port(host))}"
        links["opcua"] = {"protocol": "opcua", "url": url, "turbines": farm.names[:on_opcua]}
    for number, first in enumerate(range(on_opcua, farm.size, _UNITS_PER_SERVER), 1):
        links["modbus" if number == 1 else f"modbus-{number}"] = {
            "protocol": "modbus",
            "host": host,
            "port": free_port(host),
            "turbines": farm.names[first : first + _UNITS_PER_SERVER],
        }
    return FieldSections.model_validate({"links": links, "meter": {"link": next(iter(links))}})
