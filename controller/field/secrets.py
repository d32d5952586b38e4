"""Settings that point at secrets, which never stand in the farm file itself."""

import codecs
import os
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from controller.errors import InputError
from controller.section import RelativePath, Section

Policy = Literal["Basic256Sha256", "Aes256_Sha256_RsaPss", "Aes128_Sha256_RsaOaep"]
Response = Literal["alarm", "refuse", "allow"]
"""What to do about a peer that works, but is not as safe as it should be."""


class Secret(Section):
    """A password or token: `{env: NAME}` or `{file: PATH}`."""

    env: str | None = None
    """The environment variable that holds it."""
    file: RelativePath | None = None
    """The file that holds it."""

    @model_validator(mode="before")
    @classmethod
    def _is_not_written_out(cls, value: object) -> object:
        if not isinstance(value, dict | cls):
            raise ValueError("a secret does not belong in this file; write {env: NAME} or {file: PATH}")
        return value

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("give either env or file")
        return self

    def reveal(self) -> str:
        if self.file is None:
            secret = os.environ.get(self.env or "", "")
            if not secret:
                raise InputError(f"the environment variable {self.env} should hold a secret, but is not set")
            return secret
        try:
            content = self.file.read_bytes()
            # PowerShell's > writes UTF-16.
            wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            secret = content.decode("utf-16" if wide else "utf-8-sig").strip("\r\n")
        except OSError as error:
            raise InputError(f"{self.file}: cannot read this secret: {error.strerror}") from None
        except UnicodeError:
            raise InputError(f"{self.file}: save this secret as UTF-8 text") from None
        if not secret:
            raise InputError(f"{self.file} should hold a secret, but is empty")
        return secret


class Certificates(Section):
    """Who we are to an OPC UA peer, and whom we trust. `farmctl certificates` makes all three."""

    certificate: RelativePath
    """Our application certificate, PEM or DER."""
    private_key: RelativePath
    """Its RSA key, PEM or DER, without a passphrase."""
    trusted: RelativePath
    """A folder with the certificates of trusted peers, or of the authority that issued them."""
    policy: Policy | None = None
    """Only this security policy. Any of the three, if left out."""
    mode: Literal["SignAndEncrypt", "Sign"] = "SignAndEncrypt"
    """With Sign, others on the network can read the values. Our server then offers both modes."""
    name_mismatch: Response = "alarm"
    """What to do if a trusted peer's certificate names another host or application URI."""

    @classmethod
    def beside(cls, certificate: Path) -> Self:
        """As `farmctl certificates` lays them out."""
        folder = certificate.parent
        return cls(
            certificate=certificate,
            private_key=folder / f"{certificate.stem}.key",
            trusted=folder / "trusted",
        )
