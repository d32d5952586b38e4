import shutil
import stat
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from controller.errors import InputError
from controller.field.opcua.certificates import load_identity, make_certificates
from controller.field.opcua.trust import distrust
from controller.field.secrets import Certificates, Secret
from tests.support import run_command

KEY = ec.generate_private_key(ec.SECP256R1())


def certificate(subject, issuer, *, authority=False, uri=None, server=False, days_left=1, signer=KEY):
    names = [x509.Name.from_rfc4514_string(f"CN={name}") for name in (issuer, subject)]
    end = datetime.now(UTC) + timedelta(days=days_left)
    builder = x509.CertificateBuilder(*names, KEY.public_key(), 1, end - timedelta(days=9), end)
    builder = builder.add_extension(x509.BasicConstraints(authority, None), critical=True)
    if uri:
        builder = builder.add_extension(
            x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri)]), False
        )
    if server:
        builder = builder.add_extension(x509.ExtendedKeyUsage([x509.OID_SERVER_AUTH]), False)
    return builder.sign(signer, hashes.SHA256())


def test_the_command_makes_a_private_key_and_overwrites_nothing(tmp_path):
    assert run_command("farmctl", "certificates", tmp_path / "pki", "--host", "wind.example").returncode == 0
    made = Certificates.beside(tmp_path / "pki/farmctl.pem")
    assert load_identity(made).uri == "urn:wind.example:farmctl"
    assert stat.S_IMODE(made.private_key.stat().st_mode) == 0o600
    key = made.private_key.read_bytes()
    again = run_command("farmctl", "certificates", tmp_path / "pki")
    assert (again.returncode, "exists" in again.stderr) == (2, True)
    assert made.private_key.read_bytes() == key


@pytest.mark.parametrize(
    ("listed", "peer", "trusted"),
    [
        (peer := certificate("plc", "plc"), peer, True),
        (expired := certificate("plc", "plc", days_left=-1), expired, False),
        (site := certificate("site", "site", authority=True), certificate("plc", "site"), True),
        (site, certificate("plc", "site", signer=ec.generate_private_key(ec.SECP256R1())), False),
        (certificate("site", "site"), certificate("plc", "site"), False),
        (certificate("gds", "gds", authority=True, uri="urn:gds"), certificate("plc", "gds"), True),
        (certificate("b", "b", authority=True, uri="urn:b", server=True), certificate("plc", "b"), False),
        (certificate("old", "old", authority=True, days_left=-1), certificate("plc", "old"), False),
    ],
)
def test_a_peer_is_trusted_if_it_or_its_authority_is_listed(tmp_path, listed, peer, trusted):
    (tmp_path / "listed.crt").write_bytes(listed.public_bytes(Encoding.PEM))
    (tmp_path / "notes.txt").write_text("not a certificate")
    assert (distrust(peer, tmp_path) is None) == trusted


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_pem_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    plc = certificate("plc", "plc")
    text = plc.public_bytes(Encoding.PEM).decode().replace("\n", "\r\n")
    (tmp_path / "plc.txt").write_bytes(text.encode(encoding))
    assert distrust(plc, tmp_path) is None


def test_a_key_that_is_not_the_certificates_is_refused(tmp_path):
    one, other = (make_certificates(tmp_path, name, ["localhost"], 1) for name in ("one", "other"))
    shutil.copy(other.private_key, one.private_key)
    with pytest.raises(InputError, match="is not the RSA key of"):
        load_identity(one)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_secret_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "secret").write_bytes("pass wörd\r\n".encode(encoding))
    assert Secret(file=tmp_path / "secret").reveal() == "pass wörd"


def test_a_missing_secret_is_named(monkeypatch):
    monkeypatch.delenv("PLC_PASSWORD", raising=False)
    with pytest.raises(InputError, match="PLC_PASSWORD"):
        Secret(env="PLC_PASSWORD").reveal()
