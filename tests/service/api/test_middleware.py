"""Tokens, roles and rate limits, without sockets and on a clock of the test's own."""

import asyncio
import json
from types import SimpleNamespace

import pytest

from controller.errors import InputError
from controller.files.farm.service_sections import HttpSettings
from controller.service.api import access, middleware
from controller.service.api.access import Identity, RateLimit, Tokens, load_tokens
from controller.service.api.middleware import MAX_BODY_BYTES, AccessMiddleware

OPERATOR, VIEWER = Identity(name="ann", role="operator"), Identity(name="wall", role="viewer")
TOKENS = Tokens([(OPERATOR, "op"), (VIEWER, "view")])


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=100.0)
    monkeypatch.setattr(access, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    return clock


def server(tokens=TOKENS, **settings):
    """A function that makes one request. The route answers with the identity and body that reached it."""

    async def route(scope, receive, send):
        body = b""
        if scope["method"] == "PUT":
            request, then = await receive(), await receive()
            assert (request["type"], then["type"]) == ("http.request", "http.disconnect")
            assert dict(scope["headers"])[b"content-type"] == b"application/json"
            body = request["body"]
        await send({"type": "http.response.start", "status": 200, "headers": []})
        await send({"type": "http.response.body", "body": body, "identity": scope["identity"]})

    async def no_cycle():
        pass

    app = AccessMiddleware(route, HttpSettings(**settings), tokens, no_cycle)

    async def ask(
        method="GET", token=None, path="/api/v1/farm", client="127.0.0.1", chunks=(b"",), **headers
    ):
        headers |= {"authorization": f"Bearer {token}"} if token else {}
        scope = {"type": "http", "method": method, "path": path, "client": (client, 50000 + len(path))}
        scope["headers"] = [(key.replace("_", "-").encode(), text.encode()) for key, text in headers.items()]
        unread, sent = list(chunks), []

        async def receive():
            await asyncio.sleep(0)
            if not unread or unread[0] is None:
                return {"type": "http.disconnect"}
            return {"type": "http.request", "body": unread.pop(0), "more_body": bool(unread)}

        async def send(message):
            sent.append(message)

        await app(scope, receive, send)
        if not sent:
            return None
        start, end = sent
        headers = {key.decode(): text.decode() for key, text in start["headers"]}
        return SimpleNamespace(
            status=start["status"], headers=headers, body=end["body"], identity=end.get("identity")
        )

    return ask


@pytest.mark.parametrize(
    ("header", "identity"),
    [
        ("Bearer op", OPERATOR),
        ("bearer   view ", VIEWER),
        *((wrong, None) for wrong in ("Basic op", "op", "Bearer", "Bearer OP", "Bearer o", "Bearer op x")),
    ],
)
def test_only_the_exact_bearer_token_identifies(header, identity):
    assert TOKENS.identify(header) == identity


@pytest.mark.parametrize("token", ["", "two\nlines", "schlüssel"])
def test_a_token_that_no_header_can_carry_is_refused(token):
    with pytest.raises(InputError, match="'ann' must be one line of ASCII"):
        Tokens([(OPERATOR, token)])


def test_two_names_cannot_share_a_token():
    with pytest.raises(InputError, match="'ann' and 'wall' have the same token"):
        Tokens([(OPERATOR, "x"), (VIEWER, "x")])


def test_the_environment_s_token_is_an_operator_s_unless_the_farm_file_restricts_it(monkeypatch):
    monkeypatch.setenv("TRADER", " trade ")
    settings = HttpSettings(
        tokens={"t": {"role": "operator", "sources": ["market"], "token": {"env": "TRADER"}}}
    )
    trader = Identity(name="t", role="operator", sources=("market",))

    both = load_tokens(settings, " other\n")
    assert both.identify("Bearer trade") == trader
    assert both.identify("Bearer other") == Identity(name="operator", role="operator")
    assert load_tokens(settings, "trade").identify("Bearer trade") == trader
    assert [len(load_tokens(settings, token)) for token in (None, " ", "trade", "other")] == [1, 1, 1, 2]


@pytest.mark.parametrize("method", ["PUT", "POST", "DELETE", "PATCH"])
async def test_only_an_operator_may_write(method):
    ask = server(anonymous_reads=True)
    answers = [await ask(method, token) for token in (None, "guess", "view", "op")]
    assert [answer.status for answer in answers] == [401, 401, 403, 200]
    assert answers[0].headers["www-authenticate"] == "Bearer"
    assert answers[3].identity == OPERATOR
    for answer, words in zip(answers, ("needs the header", "not valid", "wall is a viewer"), strict=False):
        assert words in json.loads(answer.body)["detail"]


@pytest.mark.parametrize("method", ["GET", "HEAD"])
async def test_any_token_may_read_but_a_wrong_one_never(method):
    for anonymous_reads in True, False:
        ask = server(anonymous_reads=anonymous_reads)
        assert [(await ask(method, token)).status for token in ("guess", "view", "op")] == [401, 200, 200]


async def test_without_tokens_the_refusal_says_how_to_set_one():
    assert b"FARMCTL_TOKEN" in (await server(Tokens([]))("PUT", "op")).body


@pytest.mark.parametrize(
    ("settings", "asked_as", "status"),
    [
        ({}, {"host": "127.0.0.1:8000"}, 200),
        ({}, {"host": "LocalHost"}, 200),
        ({}, {}, 200),
        ({"host": "::1"}, {"host": "[::1]:8000"}, 200),
        ({}, {"host": "farm.example"}, 401),
        ({}, {"host": "[2001:db8::1]:8000"}, 401),
        ({}, {"host": "192.0.2.1"}, 401),
        ({"host": "0.0.0.0"}, {"host": "localhost"}, 401),
        ({"host": "0.0.0.0", "anonymous_reads": True}, {"host": "farm.example"}, 200),
        ({"anonymous_reads": False}, {"host": "localhost"}, 401),
    ],
)
async def test_beyond_loopback_reads_need_a_token_unless_configured_otherwise(settings, asked_as, status):
    ask = server(**settings)
    for path in "/api/v1/farm", "/api/v1/events.csv", "/metrics":
        assert (await ask(path=path, **asked_as)).status == status
    for path in "/", "/healthz", "/readyz":
        assert (await ask(path=path, **asked_as)).status == 200


@pytest.mark.parametrize(
    ("method", "token", "burst"), [("GET", None, 5), ("GET", "op", 5), ("PUT", "op", 2), ("GET", "guess", 2)]
)
async def test_commands_and_wrong_tokens_get_the_lower_rate(method, token, burst):
    ask = server(reads_per_s=0.5, writes_per_s=0.2)
    answers = [await ask(method, token, path="/api/" + "x" * n) for n in range(burst + 1)]
    assert [answer.status == 429 for answer in answers] == [False] * burst + [True]
    assert answers[-1].headers["retry-after"] == "1"
    assert f"{burst / 10:g} a second".encode() in answers[-1].body


async def test_each_token_and_each_address_has_its_own_rate():
    ask = server(writes_per_s=0.1)
    assert [(await ask("PUT", token)).status for token in ("a", "b", "op", "op")] == [401, 429, 200, 429]
    assert (await ask("PUT", "op", client="127.0.0.2")).status == 200


def test_a_rate_limit_allows_ten_seconds_worth_and_then_its_rate(clock):
    limit = RateLimit(4)
    for wait_s, admitted in (0, 40), (2, 8), (0.125, 0), (0.125, 1), (1000, 40):
        clock.now_s += wait_s
        assert sum(limit.admits("a") for _ in range(100)) == admitted


def test_a_rate_limit_forgets_only_the_client_that_was_quiet_for_longest(monkeypatch):
    monkeypatch.setattr(access, "_MAX_CLIENTS", 2)
    limit = RateLimit(0.1)
    assert [limit.admits(client) for client in "abacab"] == [True, True, False, True, False, True]


async def test_a_body_is_passed_on_whole_up_to_its_limit():
    ask, half = server(), b"x" * (MAX_BODY_BYTES // 2)
    assert (await ask("PUT", "op", chunks=[half, half], content_length=str(MAX_BODY_BYTES))).body == 2 * half
    assert (await ask("PUT", "op", chunks=[half, half, b"x"])).status == 413
    assert (await ask("PUT", "op", content_length=str(MAX_BODY_BYTES + 1))).status == 413


async def test_data_is_never_cached_and_only_the_api_docs_may_run_inline_scripts():
    ask = server()
    data, page, docs = [(await ask(path=path)).headers for path in ("/api/v1/farm", "/", "/docs")]
    assert (data["cache-control"], page["cache-control"]) == ("no-store", "no-cache")
    assert page["x-content-type-options"] == "nosniff"
    assert {"default-src 'self'", "frame-ancestors 'none'"} <= set(
        page["content-security-policy"].split("; ")
    )
    assert ["script-src" in one["content-security-policy"] for one in (page, docs)] == [False, True]


async def test_a_body_may_have_16_kib_and_a_list_256():
    ask = server()
    lists = dict.fromkeys(("schedules", "alarms/acknowledge", "overrides", "exclusions", "resets"), 256)
    for name, kib in ({"demand": 16, "turbines/WT1/override": 16} | lists).items():
        path, most = f"/api/v1/{name}", kib * 1024
        fits, too_large = [await ask("PUT", "op", path, chunks=[b"x" * size]) for size in (most, most + 1)]
        assert (fits.status, too_large.status) == (200, 413)
        assert str(most) in json.loads(too_large.body)["detail"]


async def test_a_body_that_comes_late_or_breaks_off_reaches_no_route(monkeypatch):
    assert await server()("PUT", "op", chunks=[b"half", None]) is None
    at_once = SimpleNamespace(timeout=lambda seconds: asyncio.timeout(seconds - 10))
    monkeypatch.setattr(middleware, "asyncio", at_once)
    late = await server()("PUT", "op", chunks=[b"x"] * 9)
    assert (late.status, b"within 10 s" in late.body) == (408, True)


async def test_a_page_outside_the_api_still_learns_who_asks():
    assert (await server()("GET", "view", "/")).identity == VIEWER


def test_a_token_may_hold_spaces():
    assert Tokens([(OPERATOR, "two words")]).identify("Bearer two words") == OPERATOR


def test_new_tokens_replace_the_old_ones_at_once():
    tokens = Tokens([(OPERATOR, "old")])
    assert tokens.replace(Tokens([(OPERATOR, "old")])) is False
    assert tokens.replace(Tokens([(OPERATOR, "new")])) is True
    assert [tokens.identify(f"Bearer {token}") for token in ("old", "new")] == [None, OPERATOR]


@pytest.mark.parametrize(("others", "forgotten"), [(4095, False), (4096, True)])
def test_a_rate_limit_remembers_4096_clients(others, forgotten):
    limit = RateLimit(0.1)
    for client in "first", *range(others):
        limit.admits(client)
    assert limit.admits("first") is forgotten
