"""The lease, the state and the journal against a real etcd."""

import asyncio
import random
import ssl
from contextlib import AsyncExitStack

import httpx
import pytest

from controller.field.opcua.certificates import make_certificates
from controller.files.farm.standby import StandbySettings
from controller.service.standby import journal, replica
from controller.service.standby.election import Election
from controller.service.standby.etcd import Etcd, EtcdError
from controller.service.standby.records import JOURNAL, PARTS, Member
from controller.service.standby.store import SharedStore
from controller.service.storage.database import Database
from controller.service.storage.journal import Entry
from controller.service.storage.store import StoreError
from tests.service.standby.etcd import cluster
from turbine_sim.plc.links import free_port


class Side:
    def __init__(self, settings, folder, name):
        self.etcd = Etcd(StandbySettings(**settings), folder.name)
        self.election = Election(self.etcd, name, 30)
        self.store = SharedStore(Database(folder / f"{name}.db", 10_000), self.etcd, self.election)

    async def look(self):
        await self.election.look(Member(run=self.election.run, url="http://127.0.0.1:1"))
        return self.election.view

    async def lead(self):
        await self.look()
        await self.election.campaign()
        await self.store.begin_term(self.election.view, ())

    async def keys(self, prefix, **options):
        return (await self.etcd.transact([self.etcd.get(prefix, **options)])).found

    async def journal(self):
        await self.store.flush()
        await self.look()
        while await self.store.exchange_journal():
            await self.look()
        return [entry.message for entry in reversed(await self.store.entries(limit=10_000))]


@pytest.fixture
async def side(etcd, tmp_path):
    await etcd.ready()
    async with AsyncExitStack() as stack:

        def side(name, **settings):
            made = Side({"etcd": [etcd.url]} | settings, tmp_path, name)
            stack.push_async_callback(made.etcd.close)
            stack.push_async_callback(made.store.close)
            return made

        yield side


async def test_any_key_follows_even_if_it_is_larger_than_etcd_takes(side, etcd):
    a, b = side("a", etcd=[f"http://127.0.0.1:{free_port()}", etcd.url]), side("b")
    await a.lead()
    for seed in 1, 2:
        value = random.Random(seed).randbytes(1_700_000).hex()
        await a.store.commit(lambda value=value: {"not known to the standby": value}, ())
    assert await b.store.replica.pull(await b.look()) == {"not known to the standby": value}
    assert sum(len(part.value) for part in (await b.keys(PARTS)).values()) < 2_200_000


async def test_a_leader_whose_lease_has_ended_stores_nothing(side):
    a, b = side("a"), side("b")
    await a.lead()
    await a.store.flush()
    await a.store.commit(lambda: {"orders": "first"}, ())
    await a.etcd.revoke(a.election.view.members["a"].lease)
    assert a.election.term  # It has not noticed.
    with pytest.raises(StoreError, match="no longer holds the lead"):
        await a.store.commit(lambda: {"orders": "second"}, ())
    assert await b.store.replica.pull(await b.look()) == {"orders": "first"} == a.store.state


@pytest.mark.slow
async def test_the_deadline_ends_before_the_lease_does(side):
    a, b = side("a"), side("b")
    a.election = Election(a.etcd, "a", 2)
    await a.look()
    await a.election.campaign()
    assert a.election.term
    while (await b.look()).leader:  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    assert a.election.term is None


async def test_old_values_are_compacted_away(side, monkeypatch):
    monkeypatch.setattr(replica, "COMPACT_EVERY_S", 0)
    await (a := side("a")).lead()
    revisions = []
    for number in range(3):
        await a.store.commit(lambda number=number: {"orders": number}, ())
        revisions.append((await a.look()).revision)
        await a.store.replica.compact(revisions[-1])
    assert await a.keys(PARTS, revision=revisions[1])
    with pytest.raises(EtcdError, match="compacted"):
        await a.keys(PARTS, revision=revisions[0])


async def test_each_journal_gets_every_entry_once_and_etcd_keeps_only_the_newest(side, monkeypatch):
    monkeypatch.setattr(journal, "KEPT_IN_ETCD", 1000)
    a, b = side("a"), side("b")
    expected = []
    for number, (one, count) in enumerate([(a, 700), (b, 3), (a, 700), (b, 1), (a, 700)]):
        for message in (f"{number}.{index}" for index in range(count)):
            one.store.note(Entry(kind="demand", actor="anna", message=message))
            expected.append(message)
        await one.journal()
        assert await a.journal() == await b.journal() == expected
    late = await side("c").journal()
    assert 1000 <= len(late) <= 1000 + journal.BATCH
    assert late == expected[-len(late) :]
    assert len(await a.keys(JOURNAL)) < 8


async def test_a_damaged_part_of_the_journal_is_reported_and_the_rest_is_copied(side):
    a, b = side("a"), side("b")
    for message in "damaged", "sound":
        a.store.note(Entry(kind="demand", actor="anna", message=message))
        await a.journal()
    await a.etcd.transact([a.etcd.put(min(await a.keys(JOURNAL)), b"junk")])
    first, second = await b.journal()
    assert ("could not be read" in first, second) == (True, "sound")


@pytest.mark.slow
async def test_tls_with_a_client_certificate_or_with_a_password(side, tmp_path, monkeypatch):
    server, client = (make_certificates(tmp_path / name, name, ["127.0.0.1"], 30) for name in ("s", "c"))
    serve = f"--cert-file={server.certificate}", f"--key-file={server.private_key}"
    trust = {"ca": server.certificate}

    async def error(name, node, **settings):
        await (one := side(name, etcd=[node.url], **settings)).look()
        return one.election.error

    (trusted := tmp_path / "both.pem").write_text(
        server.certificate.read_text() + client.certificate.read_text()
    )
    mutual = "--client-cert-auth", f"--trusted-ca-file={trusted}"
    with cluster(tmp_path / "s", 1, *serve, *mutual, scheme="https") as (node,):
        context = ssl.create_default_context(cafile=server.certificate)
        context.load_cert_chain(client.certificate, client.private_key)
        await node.ready(context)
        ours = {"certificate": client.certificate, "private_key": client.private_key}
        assert await error("a", node, tls=trust | ours) is None
        assert await error("b", node, tls=trust)
        assert "CERTIFICATE_VERIFY_FAILED" in await error("c", node, tls=ours)

    with cluster(tmp_path / "c", 1, *serve, "--bcrypt-cost=4", scheme="https") as (node,):
        await node.ready()
        below_farmctl = {"permType": "READWRITE", "key": "L2Zhcm1jdGwv", "range_end": "L2Zhcm1jdGww"}
        async with httpx.AsyncClient(base_url=f"{node.url}/v3/auth/", verify=False, trust_env=False) as http:
            for name in "root", "farmctl":
                await http.post("user/add", json={"name": name, "password": f"{name}-secret"})
                await http.post("role/add", json={"name": name})
                await http.post("user/grant", json={"user": name, "role": name})
            await http.post("role/grant", json={"name": "farmctl", "perm": below_farmctl})
            (await http.post("enable", json={})).raise_for_status()
        user = {"tls": trust, "user": "farmctl", "password": {"env": "ETCD_PASSWORD"}}
        monkeypatch.setenv("ETCD_PASSWORD", "wrong")
        assert "password" in await error("d", node, **user)
        assert await error("e", node, tls=trust)
        monkeypatch.setenv("ETCD_PASSWORD", "farmctl-secret")
        await (one := side("f", etcd=[node.url], **user)).lead()
        await one.etcd.compact(one.election.view.revision)
        node.kill()  # Its tokens end with it.
        node.start()
        await node.ready()
        for _ in range(3):
            await one.look()
        assert one.election.error is None
