"""The TLS identity of one run. Only a process that holds its key can join that run."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

_EARLY = timedelta(days=2)  # a node's clock may be behind the driver's
_LASTING = timedelta(days=3650)


class Identity(NamedTuple):
    """A private key, and a certificate that it has signed for itself. Both are PEM text."""

    key: str
    certificate: str

    @classmethod
    def new(cls) -> Identity:
        """A fresh identity. Dask's own takes longer to make, and is valid only from now on."""
        from cryptography import x509  # noqa: PLC0415 - slow to import
        from cryptography.hazmat.primitives import hashes, serialization  # noqa: PLC0415
        from cryptography.hazmat.primitives.asymmetric import ec  # noqa: PLC0415

        key = ec.generate_private_key(ec.SECP256R1())
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "distrib")])
        now = datetime.now(UTC)
        certificate = x509.CertificateBuilder(
            issuer_name=name,
            subject_name=name,
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=(now - _EARLY).replace(tzinfo=None),
            not_valid_after=(now + _LASTING).replace(tzinfo=None),
        ).sign(key, hashes.SHA256())
        pem = serialization.Encoding.PEM
        secret = key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        return cls(secret.decode(), certificate.public_bytes(pem).decode())

    def security(self) -> Any:
        """Dask's settings for a scheduler, worker or client that talks only to this identity."""
        from distributed import Security  # noqa: PLC0415 - slow to import

        roles = ("scheduler", "worker", "client")
        keys = {f"tls_{role}_key": self.key for role in roles}
        certificates = {f"tls_{role}_cert": self.certificate for role in roles}
        settings: dict[str, Any] = {"tls_ca_file": self.certificate, **keys, **certificates}
        return Security(require_encryption=True, **settings)
