"""A link's connection to its server: the sign-in, what is unsafe about it, and an end that cannot hang."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyNone
from cryptography import x509

from controller.errors import InputError
from controller.field.devices import Endpoint
from controller.field.opcua.certificates import load_identity
from controller.field.opcua.security import secure_client
from controller.field.opcua.trust import (
    RECHECK_S,
    expiry_alarms,
    is_withdrawn,
    name_mismatch,
    trust_list,
    vouchers,
)
from controller.field.settings import OpcuaLink
from controller.model.faults import Alarm

# A session that we could not close, across a dead link, frees its place on the server this soon.
SESSION_TIMEOUT_S = 10.0
_CLOSE_TIMEOUT_S = 1.0


def check_credentials(link: OpcuaLink) -> None:
    """Raise now what would otherwise only show as a link that never comes up."""
    if link.certificates:
        load_identity(link.certificates)
    if link.password:
        link.password.reveal()


class Connection(Client):
    """asyncua swallows a cancellation in several places, so `open` and `close` run it in tasks apart."""

    def __init__(self, endpoint: Endpoint, on_lost: Callable[[Exception], None]) -> None:
        assert isinstance(endpoint.link, OpcuaLink)
        # The watchdog keeps an idle session alive.
        super().__init__(endpoint.address, endpoint.link.timeout_s, watchdog_intervall=SESSION_TIMEOUT_S / 2)
        self.name = self.description = "farmctl"
        self.application_uri = self.product_uri = "urn:farmctl"
        self.session_timeout = round(1000 * SESSION_TIMEOUT_S)
        self.connection_lost_callback = self._report_lost
        self._endpoint, self._link, self._on_lost = endpoint, endpoint.link, on_lost
        self._peer: x509.Certificate | None = None
        self._watched: dict[str, x509.Certificate] = {}
        self._alarms: list[Alarm] = []
        self._own_tasks: list[asyncio.Task[None]] = []

    async def open(self) -> None:
        opening = asyncio.create_task(self._open())
        self._own_tasks.append(opening)
        await asyncio.wait([opening])
        opening.result()
        self._own_tasks.append(asyncio.create_task(self._watch_trust()))

    async def close(self) -> None:
        self.uaclient.request_disconnect()
        for task in self._own_tasks:
            task.cancel()
        leaving = asyncio.create_task(self.disconnect())
        try:
            await asyncio.wait([leaving], timeout=_CLOSE_TIMEOUT_S)
        finally:
            self._drop_socket()
            for task in leaving, *self._own_tasks:
                task.cancel()
                task.add_done_callback(self._drop_socket)

    def _drop_socket(self, after: asyncio.Task[None] | None = None) -> None:
        """asyncua leaves the socket open once its watchdog has given up, or a connect was cancelled."""
        if after and not after.cancelled():
            after.exception()  # Marks it as seen; it no longer matters.
        if (protocol := self.uaclient.protocol) and protocol.transport:
            protocol.transport.abort()

    def alarms(self) -> Iterator[Alarm]:
        yield from self._alarms
        yield from expiry_alarms(self._endpoint.name, self._watched)

    async def _open(self) -> None:
        if certificates := self._link.certificates:
            own = load_identity(certificates).certificate
            self._watched[f"Our certificate {certificates.certificate}"] = own
            self._peer = self._watched["The server's certificate"] = await secure_client(self, certificates)
            listed = vouchers(self._peer, trust_list(certificates.trusted))
            if listed and self._peer not in listed:
                newest = max(listed, key=lambda authority: authority.not_valid_after_utc)
                self._watched["The certificate of the server's authority"] = newest
        if self._link.user and self._link.password:
            self.set_user(self._link.user)
            self.set_password(self._link.password.reveal())
        await self.connect()

    async def create_session(self) -> ua.CreateSessionResult:
        """The server has now proved who it is, and no password has gone out yet."""
        created = await super().create_session()
        try:
            self._check_names(created)
            self._check_password()
        except InputError:
            await self._close_session_quiet()
            raise
        return created

    def _check_names(self, created: ua.CreateSessionResult) -> None:
        certificates, policy = self._link.certificates, self.security_policy
        if not (certificates and self._peer) or certificates.name_mismatch == "allow":
            return
        server = self.find_endpoint(created.ServerEndpoints, policy.Mode, policy.URI).Server
        if why := name_mismatch(self._peer, server.ApplicationUri, self._endpoint.host):
            if certificates.name_mismatch == "refuse":
                raise InputError(f"the server's certificate {why}")
            message = (
                f"The server's certificate {why}. It may be another machine. Correct the url or the "
                "certificate, then set name_mismatch: refuse under certificates"
            )
            self._alarms.append(Alarm("certificate-mismatch", self._endpoint.name, message))

    def _check_password(self) -> None:
        link = self._link
        if not link.user or self.security_policy.Mode == ua.MessageSecurityMode.SignAndEncrypt:
            return
        if link.clear_text_password == "allow":
            return
        if self.server_policy(ua.UserTokenType.UserName).SecurityPolicyUri == SecurityPolicyNone.URI:
            how = "in clear text"
        elif not link.certificates:
            how = "encrypted, but to a server whose certificate is not checked"
        else:
            return
        cure = "Give the link certificates, with mode SignAndEncrypt"
        if link.clear_text_password == "refuse":
            raise InputError(f"the password was not sent, since it would go {how}. {cure}")
        message = f"The password goes {how}. {cure}, or set clear_text_password to refuse or allow"
        self._alarms.append(Alarm("password-exposed", self._endpoint.name, message))

    async def _watch_trust(self) -> None:
        if (certificates := self._link.certificates) and self._peer:
            while not is_withdrawn(self._peer, certificates.trusted):  # noqa: ASYNC110
                await asyncio.sleep(RECHECK_S)
            self._on_lost(InputError(f"the server's certificate is no longer in {certificates.trusted}"))

    async def _wait_for_health_signal(self) -> None:
        # The polls judge whether a silent server is lost; it may only be busy with a slow write.
        with contextlib.suppress(TimeoutError):
            await super()._wait_for_health_signal()

    async def _report_lost(self, error: Exception) -> None:
        self._on_lost(error)
