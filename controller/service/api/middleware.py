"""What every request passes before any route sees it, so that no route can forget a check."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from controller.files.farm.scada_access import is_loopback
from controller.files.farm.service_sections import HttpSettings
from controller.files.schedule_table import MOST_BYTES as MAX_LIST_BYTES
from controller.service.api.access import Identity, RateLimit, Tokens

MAX_BODY_BYTES = 16_384
_TAKE_LISTS = tuple(
    f"/api/v1/{path}" for path in ("schedule", "alarms/", "overrides", "exclusions", "resets")
)
_BODY_TIMEOUT_S = 10.0
_READS = "GET", "HEAD"
_GUARDED = "/api/", "/metrics"
_CONTENT_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
)
# Swagger UI starts from an inline script; that page holds no user's text.
_DOCS_POLICY = f"{_CONTENT_POLICY}; script-src 'self' 'unsafe-inline'"


def unauthorised(detail: str) -> HTTPException:
    return HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


@dataclass
class AccessMiddleware:
    app: ASGIApp
    settings: HttpSettings
    tokens: Tokens
    wait_for_cycle: Callable[[], Awaitable[None]]

    def __post_init__(self) -> None:
        self._reads = RateLimit(self.settings.reads_per_s)
        self._writes = RateLimit(self.settings.writes_per_s)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self.wait_for_cycle()
        send = _with_safe_headers(send, scope["path"])
        try:
            scope["identity"] = self._admit(scope)
            if scope["method"] not in _READS:
                receive = await _json_body(scope, receive)
        except HTTPException as refusal:
            await JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)(
                scope, receive, send
            )
        except ClientDisconnect:
            return
        else:
            await self.app(scope, receive, send)

    def _admit(self, scope: Scope) -> Identity | None:
        headers, reading = Headers(scope=scope), scope["method"] in _READS
        offered = headers.get("authorization")
        identity = self.tokens.identify(offered) if offered else None
        # A wrong token is a guess, and guesses get the lower rate.
        limit = self._reads if reading and (identity or not offered) else self._writes
        if not limit.admits((identity, scope["client"] and scope["client"][0])):
            raise HTTPException(
                429, f"too many requests: the limit is {limit.per_s:g} a second", {"Retry-After": "1"}
            )
        if not scope["path"].startswith(_GUARDED):
            return identity
        if identity is None and (offered or not reading or not self._open_to(scope)):
            raise unauthorised(self._why_not(offered))
        if identity and not reading and identity.role != "operator":
            raise HTTPException(403, f"{identity.name} is a viewer; commands need an operator's token")
        return identity

    def _open_to(self, scope: Scope) -> bool:
        if self.settings.anonymous_reads is not None:
            return self.settings.anonymous_reads
        # Under another name the request came through a proxy, or from a web page that rebound its DNS name.
        name = Headers(scope=scope).get("host", "localhost")
        name = name[1:].partition("]")[0] if name.startswith("[") else name.partition(":")[0]
        return is_loopback(self.settings.host) and is_loopback(name)

    def _why_not(self, offered: str | None) -> str:
        if not self.tokens:
            return "this controller has no tokens: set FARMCTL_TOKEN or http.tokens, and start it again"
        return "the token is not valid" if offered else "this needs the header Authorization: Bearer <token>"


async def _json_body(scope: Scope, receive: Receive) -> Receive:
    """Read the body within its limits, and hand it on as JSON, whatever type `curl -d` gave it."""
    most_bytes = MAX_LIST_BYTES if scope["path"].startswith(_TAKE_LISTS) else MAX_BODY_BYTES
    too_large = HTTPException(413, f"the body is larger than {most_bytes} bytes")
    if int(Headers(scope=scope).get("content-length", 0)) > most_bytes:
        raise too_large
    body = b""
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            async for chunk in Request(scope, receive).stream():
                body += chunk
                if len(body) > most_bytes:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, f"the body did not arrive within {_BODY_TIMEOUT_S:g} s") from None
    MutableHeaders(scope=scope)["content-type"] = "application/json"
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay


def _with_safe_headers(send: Send, path: str) -> Send:
    async def safe_send(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers["Content-Security-Policy"] = _DOCS_POLICY if path == "/docs" else _CONTENT_POLICY
            headers["X-Content-Type-Options"] = "nosniff"
            headers["Cache-Control"] = "no-store" if path.startswith(_GUARDED) else "no-cache"
        await send(message)

    return safe_send
