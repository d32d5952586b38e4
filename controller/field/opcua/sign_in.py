"""Who may open a session on our OPC UA servers, and keep it open. Each refusal is logged."""

import asyncio
import hmac
import logging
import time
from collections.abc import Mapping
from typing import Any, NoReturn

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.user_managers import UserManager
from cryptography import x509

from controller.field.opcua.trust import RECHECK_S, distrust, is_withdrawn, name_mismatch
from controller.field.secrets import Certificates

_QUIET_S = 10.0
_MAX_LINES = 20
_REASONS = {
    ua.StatusCodes.BadUserAccessDenied: "wrong user or password",
    ua.StatusCodes.BadIdentityTokenRejected: "this kind of sign-in is not offered",
}
_ANONYMOUS = User(UserRole.Anonymous)

log = logging.getLogger(__name__)


class _Passwords(UserManager):
    """Nobody is ever an administrator."""

    def __init__(self, passwords: Mapping[str, str]) -> None:
        self._passwords = passwords

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        if not self._passwords:
            return User(UserRole.User)
        expected = self._passwords.get(username or "")
        matches = hmac.compare_digest((expected or "").encode(), (password or "").encode())
        return User(UserRole.User, username) if expected and matches else None


class CheckedServer(InternalServer):
    def __init__(self, certificates: Certificates | None, passwords: Mapping[str, str]) -> None:
        super().__init__(_Passwords(passwords))
        self.certificates = certificates
        self._logged: dict[str, float] = {}

    def create_session(self, name: str, user: User = _ANONYMOUS, external: bool = False) -> InternalSession:
        kind = _CheckedSession if external else InternalSession
        return kind(self, self.aspace, self.subscription_service, name, user=user, external=external)

    def lookup_external_session(self, auth_token: ua.NodeId) -> None:
        """asyncua's session tokens count up, so no session may move to another connection."""

    def warn(self, line: str) -> None:
        """A client with a wrong setting tries without end, so the same line is not repeated at once."""
        now_s = time.monotonic()
        self._logged = {old: at_s for old, at_s in self._logged.items() if now_s - at_s < _QUIET_S}
        if line not in self._logged and len(self._logged) < _MAX_LINES:
            self._logged[line] = now_s
            log.warning("%s", line[:500])


class _CheckedSession(InternalSession):
    """Its `name` is the client's address and port."""

    iserver: CheckedServer
    _client_uri: str | None = None
    _who = ""

    async def create_session(
        self, params: ua.CreateSessionParameters, sockname: tuple[str, int] | None = None
    ) -> ua.CreateSessionResult:
        self._client_uri = params.ClientDescription.ApplicationUri
        return await super().create_session(params, sockname)

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        user = getattr(params.UserIdentityToken, "UserName", None)
        self._who = f"{f'user {user!r:.70}' if user else 'an anonymous client'} at {self.name[0]}"
        certificates, is_new = self.iserver.certificates, not self.is_activated()
        peer = self._trusted(peer_certificate, certificates) if certificates else None
        try:
            result = super().activate_session(params, peer_certificate)
        except ServiceError as error:
            self._refuse(error.code, _REASONS.get(error.code, ua.StatusCode(ua.UInt32(error.code)).name))
        if peer and certificates and is_new:
            self._watch(peer, certificates)
        return result

    def _trusted(self, certificate: bytes | None, certificates: Certificates) -> x509.Certificate:
        # This is the channel's certificate. asyncua's validator sees only the one that the client claims,
        # and the server always accepts an unencrypted channel, for discovery.
        if not certificate:
            self._refuse(ua.StatusCodes.BadCertificateUntrusted, "it has no certificate")
        peer = x509.load_der_x509_certificate(certificate)
        if why := distrust(peer, certificates.trusted):
            self._refuse(ua.StatusCodes.BadCertificateUntrusted, f"its certificate {why}")
        if why := name_mismatch(peer, self._client_uri):
            if certificates.name_mismatch == "refuse":
                self._refuse(ua.StatusCodes.BadCertificateUriInvalid, f"its certificate {why}")
            if certificates.name_mismatch == "alarm":
                self.iserver.warn(f"The OPC UA certificate of {self._who} {why}")
        return peer

    def _refuse(self, code: int, why: str) -> NoReturn:
        self.iserver.warn(f"Refused the OPC UA sign-in of {self._who}: {why}")
        raise ServiceError(code)

    def _watch(self, peer: x509.Certificate, certificates: Certificates) -> None:
        for transport in self.iserver.asyncio_transports:
            if transport.get_extra_info("peername") != self.name or not self.is_activated():
                continue
            if is_withdrawn(peer, certificates.trusted):
                self.iserver.warn(
                    f"Ended the OPC UA session of {self._who}: "
                    f"its certificate is no longer in {certificates.trusted}"
                )
                transport.abort()
            else:
                asyncio.get_running_loop().call_later(RECHECK_S, self._watch, peer, certificates)
