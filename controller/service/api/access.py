"""Who a request comes from, and how many requests they may make."""

import hashlib
import hmac
import time
from collections import OrderedDict
from collections.abc import Iterable

from controller.errors import InputError
from controller.files.farm.scada_access import Right, Role
from controller.files.farm.service_sections import HttpSettings
from controller.service.status.views import View

_BURST_S = 10.0
_MAX_CLIENTS = 4096


class Identity(View):
    name: str
    role: Role
    sources: tuple[Right, ...] | None = None
    """What it may set. Left out if it is not restricted."""


class Tokens:
    def __init__(self, tokens: Iterable[tuple[Identity, str]]) -> None:
        self._known: dict[bytes, Identity] = {}
        for identity, token in tokens:
            if not (token and token.isascii() and token.isprintable()):
                raise InputError(f"the token of {identity.name!r} must be one line of ASCII text")
            if other := self._known.get(_digest(token)):
                raise InputError(
                    f"{other.name!r} and {identity.name!r} have the same token; give each its own"
                )
            self._known[_digest(token)] = identity

    def __len__(self) -> int:
        return len(self._known)

    def replace(self, new: "Tokens") -> bool:
        """Whether anything changed."""
        before, self._known = self._known, new._known
        return before != self._known

    def identify(self, authorization: str) -> Identity | None:
        """Digests are compared, all of them, so the time taken tells nothing of any token."""
        scheme, _, token = authorization.partition(" ")
        offered = _digest(token.strip())
        matches = [who for digest, who in self._known.items() if hmac.compare_digest(digest, offered)]
        return matches[0] if matches and scheme.lower() == "bearer" else None


def load_tokens(settings: HttpSettings, operator_token: str | None) -> Tokens:
    """There is no default token: without any, REST takes no commands."""
    tokens = [
        (Identity(name=name, role=one.role, sources=one.sources), one.token.reveal().strip())
        for name, one in settings.tokens.items()
    ]
    operator_token = (operator_token or "").strip()
    # The farm file may give FARMCTL_TOKEN a name and role of its own.
    if operator_token and all(token != operator_token for _, token in tokens):
        tokens.append((Identity(name="operator", role="operator"), operator_token))
    return Tokens(tokens)


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


class RateLimit:
    """A token bucket for each client, which holds ten seconds' worth of requests."""

    def __init__(self, per_s: float) -> None:
        self.per_s = per_s
        self._buckets: OrderedDict[object, tuple[float, float]] = OrderedDict()

    def admits(self, client: object) -> bool:
        now_s, full = time.monotonic(), self.per_s * _BURST_S
        level, seen_s = self._buckets.pop(client, (full, now_s))
        level = min(full, level + (now_s - seen_s) * self.per_s)
        self._buckets[client] = (level - 1 if level >= 1 else level, now_s)
        if len(self._buckets) > _MAX_CLIENTS:
            self._buckets.popitem(last=False)
        return level >= 1
