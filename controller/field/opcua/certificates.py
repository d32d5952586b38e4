"""Application certificates: making them, and reading them as PEM or DER."""

import codecs
import contextlib
import ipaddress
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from controller.errors import InputError
from controller.field.secrets import Certificates

_PEM = b"-----BEGIN"
_NO_SUCH_FILE = FileNotFoundError, NotADirectoryError, PermissionError


@dataclass(frozen=True, repr=False)
class Identity:
    uri: str
    certificate_der: bytes
    private_key_der: bytes

    @property
    def certificate(self) -> x509.Certificate:
        return x509.load_der_x509_certificate(self.certificate_der)


def make_certificates(folder: Path, name: str, hosts: Sequence[str], days: int) -> Certificates:
    """A self-signed certificate for client and server use, its key, and an empty trust list."""
    made = Certificates.beside(folder / f"{name}.pem")
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    certificate = _self_signed(key, name, hosts, days)
    files = (
        (made.private_key, key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()), 0o600),
        (made.certificate, certificate.public_bytes(Encoding.PEM), 0o644),
        (folder / f"{name}.der", certificate.public_bytes(Encoding.DER), 0o644),
    )
    try:
        for path, _, _ in files:
            if path.exists():
                raise InputError(
                    f"{path} exists, and peers may trust it. Move it away, or give another --name"
                )
        made.trusted.mkdir(parents=True, exist_ok=True)
        for path, content, mode in files:
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot write there: {error.strerror}") from None
    return made


def _self_signed(key: rsa.RSAPrivateKey, name: str, hosts: Sequence[str], days: int) -> x509.Certificate:
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])
    names = [*map(_host_name, hosts), x509.UniformResourceIdentifier(f"urn:{hosts[0]}:{name}")]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        # A PLC's clock is often behind, or on local time.
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(purposes, critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )


def _host_name(host: str) -> x509.GeneralName:
    with contextlib.suppress(ValueError):
        return x509.IPAddress(ipaddress.ip_address(host))
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", host, re.ASCII):
        raise InputError(f"{host!r} is neither a host name nor an IP address")
    return x509.DNSName(host)


def _alternative_names(certificate: x509.Certificate, *kinds: type[x509.GeneralName]) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (x509.ExtensionNotFound, ValueError):
        return []
    return [str(name.value) for name in names if isinstance(name, kinds)]


def application_uri(certificate: x509.Certificate) -> str | None:
    return next(iter(_alternative_names(certificate, x509.UniformResourceIdentifier)), None)


def host_names(certificate: x509.Certificate) -> list[str]:
    return _alternative_names(certificate, x509.DNSName, x509.IPAddress)


def _read(path: Path) -> bytes:
    """PEM is text, which a Windows editor or PowerShell may have saved with a byte order mark."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace").encode()
    return content.removeprefix(codecs.BOM_UTF8)


def _parse(content: bytes) -> list[x509.Certificate]:
    return (
        x509.load_pem_x509_certificates(content)
        if _PEM in content
        else [x509.load_der_x509_certificate(content)]
    )


def read_certificates(folder: Path) -> Iterator[x509.Certificate]:
    """Whatever the files are called; those that are not certificates are passed over.

    Raises OSError if the machine, and not a file, is at fault, as when it is out of file handles.
    """
    with contextlib.suppress(*_NO_SUCH_FILE):
        for path in sorted(folder.iterdir()):
            with contextlib.suppress(*_NO_SUCH_FILE, ValueError):
                if path.is_file():
                    yield from _parse(_read(path))


def load_identity(settings: Certificates) -> Identity:
    try:
        certificate_bytes, key_bytes = _read(settings.certificate), _read(settings.private_key)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. farmctl certificates makes one") from None
    if not settings.trusted.is_dir():
        raise InputError(f"{settings.trusted} should be a folder with the certificates of trusted peers")
    try:
        certificate = _parse(certificate_bytes)[0]
    except ValueError:
        raise InputError(f"{settings.certificate} is not a PEM or DER certificate") from None
    load = serialization.load_pem_private_key if _PEM in key_bytes else serialization.load_der_private_key
    try:
        # The key is our own, and proving it sound would stall the cycle on every reconnection.
        key = load(key_bytes, None, unsafe_skip_rsa_key_validation=True)
    except (ValueError, TypeError):
        raise InputError(f"{settings.private_key} is not a PEM or DER key without a passphrase") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise InputError(f"{settings.private_key} is not the RSA key of {settings.certificate}")
    if not (uri := application_uri(certificate)):
        raise InputError(f"{settings.certificate} names no application URI, which OPC UA needs")
    key_der = key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
    return Identity(uri, certificate.public_bytes(Encoding.DER), key_der)
