"""Whether a peer's certificate is trusted, names that peer, and will stay valid (OPC 10000-4, 6.1.3)."""

import contextlib
import ipaddress
import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.x509.oid import ExtendedKeyUsageOID

from controller.field.opcua.certificates import application_uri, host_names, read_certificates
from controller.model.faults import Alarm

RECHECK_S = 2.0
"""An open session's certificate is looked up in the trust list this often."""
_WARNING = timedelta(days=30)
_LAST_WARNING = timedelta(days=7)
_APPLICATION_PURPOSES = {ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH}


def distrust(peer: x509.Certificate, folder: Path) -> str | None:
    """Why the peer is not trusted, or None. The folder is read each time, so changes need no restart."""
    if not _is_current(peer):
        return (
            f"is valid only from {peer.not_valid_before_utc:%Y-%m-%d} to {peer.not_valid_after_utc:%Y-%m-%d}"
        )
    if any(map(_is_current, vouchers(peer, list(read_certificates(folder))))):
        return None
    return f"(SHA-1 thumbprint {peer.fingerprint(hashes.SHA1()).hex()}) is not in {folder}"


def is_withdrawn(peer: x509.Certificate, folder: Path) -> bool:
    """For an open session. An expiry does not end it, since that would take away control of the farm."""
    try:
        return not vouchers(peer, trust_list(folder)) and not vouchers(peer, list(read_certificates(folder)))
    except OSError:
        return False


def trust_list(folder: Path) -> Sequence[x509.Certificate]:
    """Up to RECHECK_S old, so that many sessions share one reading of the folder."""
    return _trust_list(folder, time.monotonic() // RECHECK_S)


@lru_cache(maxsize=16)
def _trust_list(folder: Path, period: float) -> Sequence[x509.Certificate]:
    return list(read_certificates(folder))


def vouchers(peer: x509.Certificate, listed: Sequence[x509.Certificate]) -> list[x509.Certificate]:
    """The peer itself if it is listed, else the listed authorities that issued it."""
    return [peer] if peer in listed else [other for other in listed if _has_issued(other, peer)]


def _is_current(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def _has_issued(authority: x509.Certificate, peer: x509.Certificate) -> bool:
    try:
        peer.verify_directly_issued_by(authority)
        is_authority = authority.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
        return is_authority and not _is_an_application(authority)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm, x509.ExtensionNotFound):
        return False


def _is_an_application(certificate: x509.Certificate) -> bool:
    """Self-signed PLCs often claim to be authorities, and a trusted PLC must vouch for no other.

    The URI alone does not tell, since the authority of a Global Discovery Server has one too.
    """
    uses = [extension.value for extension in certificate.extensions]
    return bool(application_uri(certificate)) and any(
        (isinstance(use, x509.KeyUsage) and (use.key_encipherment or use.data_encipherment))
        or (isinstance(use, x509.ExtendedKeyUsage) and not _APPLICATION_PURPOSES.isdisjoint(use))
        for use in uses
    )


def name_mismatch(peer: x509.Certificate, uri: str | None, host: str | None = None) -> str | None:
    """How the certificate differs from the URI that the peer gives, and the host that we called."""
    found = []
    hosts = host_names(peer)
    if host and _canonical(host) not in map(_canonical, hosts):
        named = f"the host {', '.join(hosts[:4])}" if hosts else "no host"
        found.append(f"names {named}, not {host}")
    if (own := application_uri(peer)) != uri:
        found.append(f"names {f'the application {own}' if own else 'no application'}, not {uri}")
    return ", and ".join(found) or None


def _canonical(host: str) -> str:
    with contextlib.suppress(ValueError):
        return str(ipaddress.ip_address(host))
    return host.lower().rstrip(".")


def expiry_alarms(subject: str, certificates: Mapping[str, x509.Certificate]) -> Iterator[Alarm]:
    """One alarm for all that end soon. The keys say which certificate each is."""
    now = datetime.now(UTC)
    ends = sorted((certificate.not_valid_after_utc, which) for which, certificate in certificates.items())
    sentences = [
        f"{which} {'expires' if end > now else 'expired'} on {end:%Y-%m-%d at %H:%M} UTC."
        for end, which in ends
        if end - now < _WARNING
    ]
    if sentences:
        message = f"{' '.join(sentences[:3])} Renew it: an expired certificate cannot open a new connection"
        yield Alarm(
            "certificate-expiring",
            subject,
            message,
            "critical" if ends[0][0] - now < _LAST_WARNING else "warning",
        )
