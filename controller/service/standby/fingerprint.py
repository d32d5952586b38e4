"""Checksums of what must be alike in the farm files of a group."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from controller.files.farm_file import Site
from controller.health.codes import DEFAULT_CODES

_OF_THE_MACHINE = "state_dir", "http", "standby", "simulator_url", "layout", "turbine_type", "turbine_types"
"""The last three are compared as loaded, wherever their files are."""
_OF_THE_CONNECTION = "host", "port", "url", "certificates", "tls", "password"


def fingerprint(site: Site) -> dict[str, str]:
    """By section. Defaults are left out, so that a newer release with more keys still agrees."""
    farm = site.farm
    sections = site.settings.model_dump(exclude=set(_OF_THE_MACHINE), exclude_defaults=True)
    sections["layout"] = [farm.names, farm.x_m.round(1).tolist(), farm.y_m.round(1).tolist()]
    sections["turbine_type"] = [(one.name, one.rated_kw, one.rotor_diameter_m) for one in farm.types]
    # As loaded too: after a reload, the settings may name an older file.
    codes = [vars(rule) for rule in site.fault_codes.rules if site.fault_codes is not DEFAULT_CODES]
    sections["health"] = sections.get("health", {}) | {"fault_codes": codes or {}}
    return {
        name: _checksum(json.dumps(plain, sort_keys=True, default=str).encode())
        for name, section in sections.items()
        if (plain := _plain(section)) != {}
    }


def differences(ours: dict[str, str], theirs: dict[str, str]) -> list[str]:
    return sorted(name for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name))


def _plain(value: object) -> object:
    if isinstance(value, dict):
        kept = {str(key): _plain(item) for key, item in value.items() if key not in _OF_THE_CONNECTION}
        return {key: item for key, item in kept.items() if item != {}}
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        with suppress(OSError):
            return _checksum(value.read_bytes().replace(b"\r\n", b"\n"))
        return None
    return value


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
