import logging
import ssl

import httpx
import pytest

from controller.errors import InputError
from controller.field.opcua.certificates import make_certificates
from controller.files.farm.service_sections import HttpSettings
from controller.service.api.access import RateLimit, Tokens
from controller.service.api.middleware import AccessMiddleware
from tests.support import TOKEN, bearer

DEMAND = {"power_kw": 9000, "reason": "grid works"}


@pytest.fixture
def tokens(tmp_path, monkeypatch):
    monkeypatch.setenv("WALL_TOKEN", "wall-secret")
    (tmp_path / "night.token").write_text("night-secret\n")
    return {
        "wall": {"role": "viewer", "token": {"env": "WALL_TOKEN"}},
        "night-shift": {"role": "operator", "token": {"file": "night.token"}},
    }


async def test_every_command_needs_an_operator_s_token(rig, tokens):
    await rig.start(http={"tokens": tokens}, simulator_url="http://127.0.0.1:1")
    paths = (await rig.http.get("/openapi.json")).json()["paths"]
    writes = [(method, path) for path, methods in paths.items() for method in methods if method != "get"]
    assert len(writes) == 11

    for method, path in writes:
        for headers, status in ({}, 401), (bearer("guess"), 401), (bearer("wall-secret"), 403):
            answer = await rig.http.request(method, path.format(name="WT1"), content="{", headers=headers)
            assert answer.status_code == status, (method, path)


async def test_the_journal_says_who_changed_what_and_why_and_no_secret_is_kept(rig, tokens, caplog):
    caplog.set_level(logging.INFO)
    await rig.start(http={"tokens": tokens})
    await rig.send("PUT", "demand", DEMAND, token="night-secret")

    (entry,) = await rig.events("demand")
    assert (entry["actor"], entry["reason"]) == ("night-shift", "grid works")
    assert entry["message"] == "Demand set to 9000 kW, was no limit"
    assert (await rig.send("GET", "whoami", token="wall-secret")).json() == {"name": "wall", "role": "viewer"}
    assert (await rig.send("GET", "whoami", token=None)).status_code == 401
    await rig.stop()
    assert "night-shift" in caplog.text
    assert "-secret" not in caplog.text
    assert b"-secret" not in rig.database.read_bytes()


async def test_there_is_no_default_token(rig):
    await rig.start(token=" ")
    for authorization in "Bearer", "Bearer None", "Bearer operator":
        answer = await rig.http.put("/api/v1/demand", json=DEMAND, headers={"Authorization": authorization})
        assert (answer.status_code, "FARMCTL_TOKEN" in answer.text) == (401, True)


async def test_two_names_cannot_share_a_token(rig, tokens):
    with pytest.raises(InputError, match="have the same token"):
        await rig.start(http={"tokens": {**tokens, "twin": tokens["wall"]}})


@pytest.mark.parametrize(
    ("settings", "asked_as", "status"),
    [
        ({}, "127.0.0.1:8000", 200),
        ({}, "localhost", 200),
        ({"host": "::1"}, "[::1]:8000", 200),
        ({}, "farm.example", 401),
        ({"host": "0.0.0.0"}, "localhost", 401),
        ({"host": "0.0.0.0", "anonymous_reads": True}, "farm.example", 200),
        ({"anonymous_reads": False}, "localhost", 401),
    ],
)
async def test_beyond_loopback_reads_need_a_token_unless_configured_otherwise(settings, asked_as, status):
    async def route(scope, receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})
        await send({"type": "http.response.body"})

    async def no_cycle():
        pass

    gate = AccessMiddleware(route, HttpSettings(**settings), Tokens([]), no_cycle)
    async with httpx.AsyncClient(
        transport=httpx.ASGITransport(gate), base_url=f"http://{asked_as}"
    ) as client:
        for path in "/api/v1/farm", "/api/v1/events.csv", "/metrics":
            assert (await client.get(path)).status_code == status
        for path in "/", "/healthz", "/readyz":
            assert (await client.get(path)).status_code == 200


async def test_a_flood_is_refused_without_locking_others_out(rig):
    await rig.start(http={"writes_per_s": 0.1})
    guesses = [await rig.send("GET", "farm", token=f"guess-{n}") for n in range(4)]

    assert guesses[0].status_code == 401
    assert (guesses[-1].status_code, guesses[-1].headers["retry-after"]) == (429, "1")
    assert (await rig.send("PUT", "demand", DEMAND)).status_code == 200
    assert (await rig.send("GET", "farm", token=None)).status_code == 200


def test_a_rate_limit_allows_a_burst_and_then_its_rate(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("controller.service.api.access.time.monotonic", lambda: clock[0])
    limit = RateLimit(5)
    assert sum(limit.admits("a") for _ in range(100)) == 50
    clock[0] = 2.0
    assert sum(limit.admits("a") for _ in range(100)) == 10


async def test_a_body_without_a_length_is_limited_too(farm):
    async def chunks():
        for _ in range(20):
            yield b" " * 1000

    assert (await farm.http.put("/api/v1/demand", content=chunks(), headers=bearer(TOKEN))).status_code == 413


async def test_tls_serves_the_configured_certificate(rig):
    pair = make_certificates(rig.folder / "pki", "farmctl", ["127.0.0.1"], 30)
    tls = {"certificate": str(pair.certificate), "private_key": str(pair.private_key)}
    await rig.start(http={"tls": tls}, verify=ssl.create_default_context(cafile=pair.certificate))

    assert rig.service.url.startswith("https://")
    await rig.command("PUT", "demand", DEMAND)
    with pytest.raises(InputError, match=r"http\.tls: cannot load"):
        await rig.restart(http={"tls": {**tls, "private_key": str(pair.certificate)}})
