"""Controllers ask each other directly while etcd does not answer, so that only one of them lowers."""

import asyncio
import socket
import ssl
from contextlib import suppress
from urllib.parse import urlsplit

import httpx

from controller.files.farm.service_sections import HttpSettings
from controller.files.farm.standby import StandbyTls
from controller.files.farm_file import Site
from controller.service.api.middleware import MAX_BODY_BYTES
from controller.service.standby.records import Membership, PeerAnswer, Unshared

PATH = "/standby/peer"
SECRET_HEADER = "X-Farmctl-Group"
TIMEOUT_S = 0.6


class Peers:
    def __init__(self, tls: StandbyTls, http: HttpSettings) -> None:
        context = ssl.create_default_context()
        for trusted in filter(None, (tls.ca, http.tls.certificate if http.tls else None)):
            with suppress(OSError):  # Its own section reports a bad file.
                context.load_verify_locations(trusted)
        self._http = httpx.AsyncClient(verify=context, trust_env=False, timeout=None)

    async def close(self) -> None:
        await self._http.aclose()

    async def find_in_charge(self, mine: Membership, secret: str | None, run: str) -> str | None:
        """The address of the leader, or else of the last leader. Each peer gets what is not shared yet."""
        urls, sent = mine.peers, one_request(mine.unshared)
        found = await asyncio.gather(*(self._ask(url, secret or "", sent.model_dump_json()) for url in urls))
        answers = {url: one for url, one in zip(urls, found, strict=True) if one and one.run != run}
        for url, answer in answers.items():
            if answer.state == "leader":
                mine.led = False
                mine.mark_shared(sent)
                return url
        return next((url for url, one in answers.items() if one.led and not mine.led), None)

    async def _ask(self, url: str, secret: str, body: str) -> PeerAnswer | None:
        try:
            async with asyncio.timeout(TIMEOUT_S):
                answer = await self._http.post(url + PATH, content=body, headers={SECRET_HEADER: secret})
            return PeerAnswer.model_validate_json(answer.content)
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError):
            return None


def own_url(site: Site, listening_at: str) -> str:
    if site.settings.standby and site.settings.standby.url:
        return site.settings.standby.url
    parts = urlsplit(listening_at)
    everywhere = parts.hostname in ("0.0.0.0", "::")
    return f"{parts.scheme}://{socket.gethostname()}:{parts.port}" if everywhere else listening_at


def one_request(unshared: Unshared) -> Unshared:
    """As much as a request takes, commands first. The rest follows later, or through etcd."""
    part, room = Unshared(), MAX_BODY_BYTES - 100

    def fits(text: str) -> bool:
        nonlocal room
        size = len(text.encode()) + 8
        if fitting := size <= room:
            room -= size
        return fitting

    part.commands = [one for one in unshared.commands if fits(one.model_dump_json())]
    part.latches = {name: one for name, one in unshared.latches.items() if fits(name + one.model_dump_json())}
    part.stopped = set(filter(fits, unshared.stopped))
    return part
