import logging
import ssl

import httpx
import pytest

from controller.errors import InputError
from controller.field.opcua.certificates import make_certificates
from controller.service.api import server
from tests.service.rig import idle_sockets, until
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
    assert len(writes) >= 25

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


async def test_a_flood_is_refused_without_locking_others_out(rig):
    await rig.start(http={"writes_per_s": 0.1})
    guesses = [await rig.send("GET", "farm", token=f"guess-{n}") for n in range(4)]

    assert guesses[0].status_code == 401
    assert (guesses[-1].status_code, guesses[-1].headers["retry-after"]) == (429, "1")
    assert (await rig.send("PUT", "demand", DEMAND)).status_code == 200
    assert (await rig.send("GET", "farm", token=None)).status_code == 200


async def test_a_token_sets_only_its_own_sources(rig, tokens):
    tokens["night-shift"]["sources"] = ["market"]
    await rig.start(http={"tokens": tokens}, simulator_url="http://127.0.0.1:1")

    async def as_marketer(method, path, body=None):
        return await rig.send(method, path, body, token="night-secret")

    assert (await as_marketer("PUT", "demand", DEMAND | {"source": "market"})).status_code == 200
    refused = await as_marketer("PUT", "demand", {"power_kw": None, "source": "grid"})
    assert (refused.status_code, "only these sources: market" in refused.text) == (403, True)
    assert (await as_marketer("POST", "demo/events", {})).status_code == 403
    assert (await as_marketer("GET", "whoami")).json()["sources"] == ["market"]


@pytest.mark.parametrize("first_words", [b"", b"GET /heal"], ids=["silent", "half-a-request"])
async def test_idle_sockets_are_closed_and_logged_and_keep_no_emergency_out(
    rig, monkeypatch, caplog, first_words
):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 20)
    monkeypatch.setattr(server, "FIRST_REQUEST_S", 1.0)
    await rig.start()
    async with idle_sockets(httpx.URL(rig.service.url).port, 30, first_words) as readers:
        await rig.command("PUT", "emergency", {"power_kw": 0})
        await until(lambda: all(reader.at_eof() or reader.exception() for reader in readers))
    assert "Closed an idle HTTP connection from 127.0.0.1" in caplog.text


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
