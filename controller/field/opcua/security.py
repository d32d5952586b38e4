"""OPC UA security for clients and servers: Basic256Sha256 with SignAndEncrypt, trust lists and users."""

import hmac
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asyncua import Client, Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties
from asyncua.server.internal_server import InternalServer
from asyncua.server.user_managers import UserManager
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes

from controller.errors import InputError
from controller.field.opcua.certificates import application_uri, load_identity, read_certificates
from controller.field.secrets import Certificates
from controller.field.settings import OpcuaLink


def check_credentials(link: OpcuaLink) -> None:
    """Raise now what would otherwise only show as a link that never comes up."""
    if link.certificates:
        load_identity(link.certificates)
    if link.password:
        link.password.reveal()


def distrust(peer: x509.Certificate, folder: Path) -> str | None:
    """Why the peer is not trusted, or None. The folder is read each time, so changes need no restart."""
    if not _is_current(peer):
        return (
            f"is valid only from {peer.not_valid_before_utc:%Y-%m-%d} to {peer.not_valid_after_utc:%Y-%m-%d}"
        )
    if any(peer == trusted or _has_issued(trusted, peer) for trusted in read_certificates(folder)):
        return None
    return f"(SHA-1 thumbprint {peer.fingerprint(hashes.SHA1()).hex()}) is not in {folder}"


def _is_current(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def _has_issued(authority: x509.Certificate, peer: x509.Certificate) -> bool:
    # Self-signed application certificates often claim to be authorities; a trusted PLC vouches for no other.
    if application_uri(authority) or not _is_current(authority):
        return False
    try:
        peer.verify_directly_issued_by(authority)
        return authority.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm, x509.ExtensionNotFound):
        return False


async def secure_client(client: Client, certificates: Certificates) -> None:
    """Encrypt, to a server on the trust list only. Asks the server for its certificate."""
    identity = load_identity(certificates)
    client.application_uri = identity.uri
    await client.set_security(
        SecurityPolicyBasic256Sha256,
        CertProperties(identity.certificate_der, "der"),
        CertProperties(identity.private_key_der, "der"),
        mode=ua.MessageSecurityMode.SignAndEncrypt,
    )
    # The channel is encrypted to this very certificate, so only its holder can read what follows.
    peer = x509.load_der_x509_certificate(client.security_policy.peer_certificate or b"")
    if why := distrust(peer, certificates.trusted):
        raise InputError(f"the server's certificate {why}")


class _UserCheck(UserManager):
    """Nobody is ever an administrator."""

    def __init__(self, trusted: Path | None, passwords: Mapping[str, str]) -> None:
        self._trusted = trusted
        self._passwords = passwords

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        # This is the channel's certificate. asyncua's validator sees only the one that the client claims,
        # and the server always accepts an unencrypted channel, for discovery.
        if self._trusted and (
            not certificate or distrust(x509.load_der_x509_certificate(certificate), self._trusted)
        ):
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        if not self._passwords:
            return User(UserRole.User)
        expected = self._passwords.get(username or "")
        matches = hmac.compare_digest((expected or "").encode(), (password or "").encode())
        return User(UserRole.User, username) if expected and matches else None


class _OneChannelSessions(InternalServer):
    def lookup_external_session(self, auth_token: ua.NodeId) -> None:
        """asyncua's session tokens count up, so no session may move to another connection."""


async def create_server(
    url: str, name: str, certificates: Certificates | None, passwords: Mapping[str, str]
) -> Server:
    """A server ready for its nodes. Encrypted if it has certificates; anonymous if it has no passwords."""
    identity = load_identity(certificates) if certificates else None
    server = Server(
        _OneChannelSessions(_UserCheck(certificates.trusted if certificates else None, passwords))
    )
    await server.init()
    server.allow_remote_admin(False)
    server.set_endpoint(url)
    server.set_server_name(name)
    server.set_identity_tokens([ua.UserNameIdentityToken if passwords else ua.AnonymousIdentityToken])
    if identity:
        await server.set_application_uri(identity.uri)
        await server.load_certificate(identity.certificate_der, "der")
        await server.load_private_key(identity.private_key_der, None, "der")
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
    else:
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    return server
