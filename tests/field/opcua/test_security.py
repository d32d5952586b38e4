"""Policies, names, expiry, passwords and withdrawn trust, on links and on our server."""

import asyncio
import shutil

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyNone

from controller.field.opcua import connection, sign_in, trust
from controller.field.opcua.certificates import load_identity, make_certificates
from controller.field.opcua.security import offered_security, secure_client, server_alarms
from tests.field.rig import Loop

pytestmark = pytest.mark.asyncio(loop_scope="session")


@pytest.fixture
def secure(plcs):
    return list(plcs.servers.values())[1].server


@pytest.fixture(autouse=True)
def _quick_rechecks(monkeypatch):
    for module in connection, sign_in, trust:
        monkeypatch.setattr(module, "RECHECK_S", 0.05)


def loop_with(links, host="127.0.0.1", **keys):
    link = links["secure"]
    changed = {"certificates": link["certificates"].model_copy(update=keys)}
    return Loop({"link": link | changed | {"url": link["url"].replace("127.0.0.1", host)}})


@pytest.mark.parametrize("mode", ["Sign", "SignAndEncrypt"])
@pytest.mark.parametrize("policy", ["Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"])
async def test_our_server_and_our_link_speak_the_aes_policies_in_both_modes(secure, links, policy, mode):
    async with loop_with(links, policy=policy, mode=mode) as loop:
        await loop.until_online()
        used = secure.bserver.clients[-1].processor._connection.security_policy
        assert (used.URI.endswith(policy), used.Mode.name, loop.field.alarms()) == (True, mode, ())


async def test_our_server_offers_sign_only_if_asked_to(pki):
    assert {kind.name.partition("_")[2] for kind in offered_security(pki["plc"])} == {"SignAndEncrypt"}


@pytest.mark.parametrize(
    ("response", "alarms"), [("alarm", ["certificate-mismatch"]), ("refuse", ["link-down"]), ("allow", [])]
)
@pytest.mark.parametrize("wrong", ["host", "uri"])
async def test_a_certificate_with_other_names_is_an_alarm_unless_the_file_says_otherwise(
    secure, links, monkeypatch, wrong, response, alarms
):
    if wrong == "uri":
        for endpoint in secure.iserver.endpoints:
            monkeypatch.setattr(endpoint.Server, "ApplicationUri", "urn:other")
    async with loop_with(
        links, "localhost" if wrong == "host" else "127.0.0.1", name_mismatch=response
    ) as loop:
        await loop.until(lambda: loop.snapshot.online.all() or "names" in loop.alarm("link-down", "link"))
        assert [alarm.kind for alarm in loop.field.alarms()] == alarms
        words = "not localhost" if wrong == "host" else "not urn:other"
        assert all(words in alarm.message for alarm in loop.field.alarms())


async def test_a_link_ends_when_the_servers_certificate_is_removed(plcs, links, pki, tmp_path):
    listed = shutil.copy(pki["plc"].certificate, tmp_path / "plc.pem")
    async with loop_with(links, trusted=tmp_path) as loop:
        await loop.until_online()
        listed.unlink()
        await loop.until(lambda: str(tmp_path) in loop.alarm("link-down", "link"))


@pytest.mark.parametrize(("days", "severity"), [(20, "warning"), (3, "critical")])
async def test_an_expiry_is_announced_and_our_server_ends_the_session_of_a_removed_certificate(
    plcs, links, pki, tmp_path, caplog, days, severity
):
    own = make_certificates(tmp_path, "brief", ["127.0.0.1"], days)
    listed = shutil.copy(own.certificate, pki["plc"].trusted / "brief.pem")
    async with loop_with(links, certificate=own.certificate, private_key=own.private_key) as loop:
        await loop.until_online()
        end = f"expires on {load_identity(own).certificate.not_valid_after_utc:%Y-%m-%d}"
        for (alarm,) in loop.field.alarms(), server_alarms("scada", pki["plc"]), server_alarms("scada", own):
            assert (alarm.kind, alarm.severity, end in alarm.message) == (
                "certificate-expiring",
                severity,
                True,
            )
        listed.unlink()
        await loop.until(lambda: "does not trust our certificate" in loop.alarm("link-down", "link"))
    assert days == 3 or "Ended the OPC UA session of user 'farm' at 127.0.0.1" in caplog.text


@pytest.mark.parametrize(
    ("response", "alarms"), [("alarm", ["password-exposed"]), ("refuse", ["link-down"]), ("allow", [])]
)
async def test_a_password_in_clear_text_is_an_alarm_unless_the_file_says_otherwise(
    server, links, monkeypatch, response, alarms
):
    received = []
    monkeypatch.setattr(server.iserver, "supported_tokens", (ua.UserNameIdentityToken,))
    monkeypatch.setattr(server.iserver, "decrypt_user_token", lambda _, t: (received.append(t.Password), ""))
    offer = ua.UserTokenPolicy("user", ua.UserTokenType.UserName, SecurityPolicyUri=SecurityPolicyNone.URI)
    monkeypatch.setattr(server.iserver.endpoints[0], "UserIdentityTokens", [offer])
    sign_in = {key: links["secure"][key] for key in ("user", "password")}
    async with Loop({"link": links["open"] | sign_in | {"clear_text_password": response}}) as loop:
        await loop.until(lambda: loop.snapshot.online.all() or "password" in loop.alarm("link-down", "link"))
        assert [alarm.kind for alarm in loop.field.alarms()] == alarms
        assert all("in clear text" in alarm.message for alarm in loop.field.alarms())
    assert received == ([] if response == "refuse" else [b"correct horse"])


async def test_a_refused_sign_in_is_logged_once_without_its_password(plcs, links, pki, caplog):
    for _ in range(2):
        client = Client(links["secure"]["url"], timeout=30)
        await secure_client(client, pki["ours"])
        client.set_user("night\nshift")
        client.set_password("wrong horse")
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.connect()
    assert [record.message for record in caplog.records if record.name == sign_in.log.name] == [
        r"Refused the OPC UA sign-in of user 'night\nshift' at 127.0.0.1: wrong user or password"
    ]


@pytest.mark.parametrize("namespace", ["urn:typo", "urn:farmctl:turbines"])
async def test_one_cancellation_ends_a_link_whenever_it_comes(plcs, links, namespace):
    for turns in 0, 1, 2, 3, 5, 8:
        (channel,) = Loop({"link": links["open"] | {"namespace": namespace}}).field._states
        keeper = asyncio.create_task(channel.keep_connected())
        await channel.tried.wait()
        for _ in range(turns):
            await asyncio.sleep(0)
        keeper.cancel()
        await asyncio.wait([keeper], timeout=20)
        assert keeper.cancelled()
