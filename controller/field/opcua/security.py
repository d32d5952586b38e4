"""Sets up OPC UA clients and servers with the security policy, mode and certificates of a farm file."""

import contextlib
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache

from asyncua import Client, Server, ua
from asyncua.crypto import security_policies
from asyncua.crypto.uacrypto import CertProperties, x509_from_der
from cryptography import x509

from controller.errors import InputError
from controller.field.opcua.certificates import load_identity
from controller.field.opcua.sign_in import CheckedServer
from controller.field.opcua.trust import distrust, expiry_alarms, trust_list
from controller.field.secrets import Certificates, Policy
from controller.model.faults import Alarm

# A link takes the first that its server offers.
_POLICIES: dict[Policy, type[security_policies.SecurityPolicy]] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes256_Sha256_RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Aes128_Sha256_RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
}


def _policies(certificates: Certificates) -> list[Policy]:
    return [certificates.policy] if certificates.policy else list(_POLICIES)


async def secure_client(client: Client, certificates: Certificates) -> x509.Certificate:
    """Asks the server for its certificate, and returns it if it is on the trust list."""
    identity = load_identity(certificates)
    client.application_uri = identity.uri
    endpoints = await client.connect_and_get_server_endpoints()
    mode = ua.MessageSecurityMode[certificates.mode]
    matches = [
        (_POLICIES[name], endpoint)
        for name in _policies(certificates)
        for endpoint in endpoints
        if (endpoint.SecurityPolicyUri, endpoint.SecurityMode) == (_POLICIES[name].URI, mode)
    ]
    if not matches:
        offered = dict.fromkeys(
            f"{str(e.SecurityPolicyUri).rpartition('#')[2]} with mode {e.SecurityMode.name.rstrip('_')}"
            for e in endpoints
        )
        raise InputError(
            f"the server and the link disagree on encryption: it offers {', '.join(offered) or 'nothing'}. "
            "Check policy and mode under the link's certificates"
        )
    policy, endpoint = matches[0]
    # The channel is bound to this very certificate, so only its holder can answer.
    der = _first_of_chain(endpoint.ServerCertificate or b"")
    peer: x509.Certificate = x509_from_der(der)
    if why := distrust(peer, certificates.trusted) if der else "is missing":
        raise InputError(f"the server's certificate {why}")
    await client.set_security(
        policy,
        CertProperties(identity.certificate_der, "der"),
        CertProperties(identity.private_key_der, "der"),
        server_certificate=CertProperties(der, "der"),
        mode=mode,
    )
    return peer


def _first_of_chain(der: bytes) -> bytes:
    """A server may send its authorities after its own certificate, whose length stands in bytes 2 and 3."""
    return der[: 4 + int.from_bytes(der[2:4])]


def offered_security(certificates: Certificates) -> list[ua.SecurityPolicyType]:
    return [
        ua.SecurityPolicyType[f"{policy.replace('_', '')}_{mode}"]
        for mode in dict.fromkeys(("SignAndEncrypt", certificates.mode))
        for policy in _policies(certificates)
    ]


async def create_server(
    url: str, name: str, certificates: Certificates | None, passwords: Mapping[str, str]
) -> Server:
    """A server ready for its nodes. Secured if it has certificates; anonymous if it has no passwords."""
    identity = load_identity(certificates) if certificates else None
    server = Server(CheckedServer(certificates, passwords))
    await server.init()
    server.allow_remote_admin(False)
    server.set_endpoint(url)
    server.set_server_name(name)
    server.set_identity_tokens([ua.UserNameIdentityToken if passwords else ua.AnonymousIdentityToken])
    if certificates and identity:
        await server.set_application_uri(identity.uri)
        await server.load_certificate(identity.certificate_der, "der")
        await server.load_private_key(identity.private_key_der, None, "der")
        server.set_security_policy(offered_security(certificates))
    else:
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    return server


def server_alarms(subject: str, certificates: Certificates | None) -> tuple[Alarm, ...]:
    """For one of our servers: its own certificate, and those of its clients, if they end soon."""
    if certificates is None:
        return ()
    watched = {}
    with contextlib.suppress(OSError, InputError):
        watched[f"Our certificate {certificates.certificate}"] = _own_certificate(certificates)
        for listed in trust_list(certificates.trusted):
            if listed.not_valid_after_utc > datetime.now(UTC):
                watched[f"The trusted certificate {listed.subject.rfc4514_string()}"] = listed
    return tuple(expiry_alarms(subject, watched))


@cache
def _own_certificate(certificates: Certificates) -> x509.Certificate:
    """A server keeps the certificate that it started with."""
    return load_identity(certificates).certificate
