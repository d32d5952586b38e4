"""The few calls of etcd's JSON gateway that a standby needs, on whichever node answers."""

import asyncio
import ssl
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import httpx

from controller.errors import InputError
from controller.files.farm.standby import StandbySettings, StandbyTls

TIMEOUT_S = 2.0
Json = dict[str, Any]


class EtcdError(Exception):
    """No answer, or a refusal. A change that got no answer may still take effect."""


@dataclass(frozen=True)
class Stored:
    value: bytes
    revision: int
    """Of its last change."""


@dataclass(frozen=True)
class Answer:
    succeeded: bool
    revision: int
    found: dict[str, Stored]
    """By key: what the transaction read."""


def tls_context(tls: StandbyTls) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca)
    except OSError as error:
        raise InputError(f"standby.tls.ca: cannot load {tls.ca}: {_why(error, 'it is not PEM')}") from None
    if tls.certificate:
        try:
            # Without a password OpenSSL would ask for one on the terminal.
            context.load_cert_chain(tls.certificate, tls.private_key, password="")
        except OSError as error:
            cause = _why(error, "they must be a matching, unencrypted PEM pair")
            raise InputError(
                f"standby.tls: cannot load {tls.certificate} with {tls.private_key}: {cause}"
            ) from None
    return context


def _why(error: OSError, if_unreadable: str) -> str:
    return if_unreadable if isinstance(error, ssl.SSLError) else str(error.strerror)


class Etcd:
    """Keys are below the group's prefix. A key that ends with a slash stands for all that start with it."""

    def __init__(self, settings: StandbySettings, group: str) -> None:
        self._urls, self._at = settings.etcd, 0
        self._prefix = f"/farmctl/{quote(group, safe='')}/"
        password = settings.password and settings.password.reveal()
        self._sign_in = {"name": settings.user, "password": password} if password else None
        self._token: str | None = None
        self._http = httpx.AsyncClient(verify=tls_context(settings.tls), trust_env=False, timeout=None)

    async def close(self) -> None:
        await self._http.aclose()

    def get(self, key: str, end: str | None = None, **options: object) -> Json:
        return {"request_range": self._span(key, end) | options}

    def put(self, key: str, value: bytes, lease: int = 0) -> Json:
        return {"request_put": {"key": self._key(key), "value": b64encode(value).decode(), "lease": lease}}

    def delete(self, key: str, end: str | None = None) -> Json:
        return {"request_delete_range": self._span(key, end)}

    def unchanged(self, key: str, revision: int) -> Json:
        """A condition. Revision 0 means that the key is absent."""
        return {"key": self._key(key), "target": "MOD", "mod_revision": revision}

    async def transact(
        self,
        then: Sequence[Json],
        *,
        when: Sequence[Json] = (),
        otherwise: Sequence[Json] = (),
        timeout_s: float = TIMEOUT_S,
    ) -> Answer:
        """Only a majority of the nodes can answer this, even if it only reads."""
        answer = await self._call(
            "kv/txn", {"compare": when, "success": then, "failure": otherwise}, timeout_s
        )
        found = {
            b64decode(item["key"]).decode().removeprefix(self._prefix): Stored(
                b64decode(item.get("value", "")), int(item["mod_revision"])
            )
            for response in answer.get("responses", ())
            for item in response.get("response_range", {}).get("kvs", ())
        }
        return Answer(answer.get("succeeded", False), int(answer["header"]["revision"]), found)

    async def grant(self, ttl_s: int, timeout_s: float) -> tuple[int, int]:
        """The lease, and its time to live. etcd may give more than was asked for."""
        answer = await self._call("lease/grant", {"TTL": ttl_s}, timeout_s)
        return int(answer["ID"]), int(answer["TTL"])

    async def renew(self, lease: int, timeout_s: float) -> int:
        """The new time to live; 0 if the lease has ended."""
        return int((await self._call("lease/keepalive", {"ID": lease}, timeout_s)).get("TTL", 0))

    async def revoke(self, lease: int) -> None:
        await self._call("kv/lease/revoke", {"ID": lease}, TIMEOUT_S / 2)

    async def compact(self, revision: int) -> None:
        await self._call("kv/compaction", {"revision": revision}, TIMEOUT_S)

    def _key(self, key: str) -> str:
        return b64encode((self._prefix + key).encode()).decode()

    def _span(self, key: str, end: str | None) -> Json:
        if end is None and key.endswith("/"):
            end = key[:-1] + "0"  # The character after the slash.
        return {"key": self._key(key)} | ({"range_end": self._key(end)} if end else {})

    async def _call(self, path: str, body: Mapping[str, object], timeout_s: float) -> Json:
        """Goes on to the next node at once only if this one cannot have got the request."""
        for _ in self._urls:
            at = self._at
            try:
                return await self._ask(self._urls[at], path, body, timeout_s)
            except (httpx.HTTPError, OSError, EtcdError) as error:
                if at == self._at:
                    self._at = (at + 1) % len(self._urls)
                failure = EtcdError(f"{self._urls[at]}: {_in_words(error)}")
                if not isinstance(error, httpx.ConnectError):
                    break
        raise failure

    async def _ask(self, url: str, path: str, body: Mapping[str, object], timeout_s: float) -> Json:
        if self._sign_in and not self._token:
            # etcd checks a password slowly, on purpose.
            self._token = (await self._post(url, "auth/authenticate", self._sign_in, TIMEOUT_S))["token"]
        try:
            return await self._post(url, path, body, timeout_s)
        except EtcdError as error:
            if "auth" in str(error):
                self._token = None
            raise

    async def _post(self, url: str, path: str, body: Mapping[str, object], timeout_s: float) -> Json:
        headers = {"Authorization": self._token} if self._token else {}
        async with asyncio.timeout(timeout_s):
            response = await self._http.post(f"{url}/v3/{path}", json=body, headers=headers)
        try:
            answer = response.json()
            if error := answer.get("error") or (response.is_error and answer["message"]):
                raise EtcdError(error["message"] if isinstance(error, dict) else error)
            result: Json = answer.get("result", answer)
            result["header"]
        except (ValueError, KeyError, AttributeError, TypeError):
            said = " ".join(response.text[:120].split())
            raise EtcdError(
                f"not an answer of etcd 3.4 or later (HTTP {response.status_code}: {said})"
            ) from None
        return result


def _in_words(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, httpx.ConnectError) and "SSL" not in str(error):
        return "no connection"
    return str(error) or "the connection was closed"
