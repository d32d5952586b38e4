"""Lays the farm file's links over the farm's turbines, and refuses what cannot work."""

import re
from collections import Counter
from collections.abc import Mapping
from urllib.parse import urlsplit

from controller.errors import InputError
from controller.field.devices import Endpoint
from controller.field.maps.addresses import fill
from controller.field.maps.points import check_written_places, meter_device, turbine_device
from controller.field.settings import FieldSections, Link, MeterSettings, ModbusLink, OpcuaLink
from controller.model.farm import Farm
from controller.model.selection import choose


def wire(farm: Farm, settings: FieldSections, capabilities: frozenset[str] | None = None) -> list[Endpoint]:
    """One endpoint for each server, however many links lead to it. `capabilities` replaces the file's."""
    if not settings.links:
        raise InputError("the farm file has no links to PLCs. Add a links section, or try farmctl demo")
    capabilities = settings.capabilities() if capabilities is None else capabilities
    endpoints: dict[tuple[str, int], Endpoint] = {}
    for name, link in settings.links.items():
        meter = settings.meter if settings.meter and settings.meter.link == name else None
        try:
            _wire_link(farm, name, link, meter, capabilities, endpoints)
        except InputError as error:
            raise InputError(f"links.{name}: {error}") from None
    _check_each_turbine_once(farm, list(endpoints.values()))
    for endpoint in endpoints.values():
        check_written_places(endpoint)
    return list(endpoints.values())


def _wire_link(
    farm: Farm,
    name: str,
    link: Link,
    meter: MeterSettings | None,
    capabilities: frozenset[str],
    endpoints: dict[tuple[str, int], Endpoint],
) -> None:
    turbines = [turbine for choice in link.turbines for turbine in choose(farm, choice)]
    for turbine in [*link.ids, *(link.unit_ids if isinstance(link, ModbusLink) else ())]:
        if turbine not in turbines:
            raise InputError(f"{turbine} has an id here, but is not among this link's turbines")
    positions: Counter[str] = Counter()
    for index, turbine in enumerate(turbines):
        fields = _template_fields(turbine, index, link)
        endpoint = _endpoint(name, link, fields, endpoints)
        endpoint.devices.append(
            turbine_device(farm, turbine, link, fields, positions[endpoint.address], capabilities)
        )
        positions[endpoint.address] += 1
    if meter:
        _endpoint(name, link, {}, endpoints).devices.append(meter_device(farm, meter, link, capabilities))
    elif not turbines:
        raise InputError("it has neither turbines nor the meter")


def _template_fields(turbine: str, index: int, link: Link) -> dict[str, str | int]:
    fields: dict[str, str | int] = {"name": turbine, "index": index}
    if numbers := re.findall(r"[0-9]+", turbine):
        fields["number"] = int(numbers[-1])
    if turbine in link.ids:
        fields["id"] = link.ids[turbine]
    return fields


def _endpoint(
    name: str, link: Link, fields: Mapping[str, str | int], endpoints: dict[tuple[str, int], Endpoint]
) -> Endpoint:
    template = link.url if isinstance(link, OpcuaLink) else link.host
    filled = fill(template, fields)
    address, host, port = (
        _split_url(filled) if isinstance(link, OpcuaLink) else _split_host(filled, link.port)
    )
    own_name = name if filled == template else f"{name}/{fields['name']}"
    endpoint = endpoints.setdefault((host, port), Endpoint(own_name, link, address, host, port, []))
    for key in "protocol", *link.connection_keys():
        if getattr(link, key, None) != getattr(endpoint.link, key, None):
            raise InputError(
                f"it shares {address} with link {endpoint.name}, so their {key} must be the same"
            )
    return endpoint


def _split_url(url: str) -> tuple[str, str, int]:
    try:
        parts = urlsplit(url)
        if parts.scheme == "opc.tcp" and parts.hostname and _is_host(parts.hostname) and parts.port != 0:
            whole = parts if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840")
            return whole.geturl(), parts.hostname, parts.port or 4840
    except ValueError:
        pass
    raise InputError(f"the url {url!r} should look like opc.tcp://192.0.2.10:4840")


def _split_host(host: str, port: int) -> tuple[str, str, int]:
    if not _is_host(host):
        raise InputError(f"the host {host!r} should be a name or an IP address alone; port is its own key")
    return f"{host}:{port}", host, port


def _is_host(host: str) -> bool:
    return bool(re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F]*(:[0-9a-fA-F.]*){2,7}", host))


def _check_each_turbine_once(farm: Farm, endpoints: list[Endpoint]) -> None:
    owners: dict[str, str] = {}
    for endpoint in endpoints:
        for device in endpoint.devices:
            if device.index is None:
                continue
            if device.name in owners:
                raise InputError(
                    f"links: {device.name} is on {owners[device.name]}, and again on {endpoint.name}"
                )
            owners[device.name] = endpoint.name
    if missing := [name for name in farm.names if name not in owners]:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(f"links: no link has {', '.join(missing[:5])}{more} among its turbines")
