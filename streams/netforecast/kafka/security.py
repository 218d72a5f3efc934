"""How a client proves who it is, and whom it trusts."""

import logging
import ssl
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from netforecast.errors import BadInput

MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


@dataclass(frozen=True)
class Security:
    """Each field is the option of its name. Any TLS file turns TLS on."""

    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_key_password: str | None = field(default=None, repr=False)
    sasl_mechanism: str | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if (self.tls_key or self.tls_key_password) and not self.tls_cert:
            raise BadInput("a TLS key needs its certificate: give --tls-cert")
        sasl = {"mechanism": self.sasl_mechanism, "username": self.sasl_username, "password": self.sasl_password}
        if any(sasl.values()) and (missing := [f"--sasl-{name}" for name, value in sasl.items() if not value]):
            raise BadInput(f"SASL also needs {' and '.join(missing)}")
        if self.sasl_mechanism and self.sasl_mechanism not in MECHANISMS:
            raise BadInput(f"--sasl-mechanism must be one of {', '.join(MECHANISMS)}")

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_cert)

    def client_options(self) -> dict[str, Any]:
        """Arguments that kafka-python and aiokafka both take. Raises BadInput for a TLS file that does not load."""
        protocol = "SSL" if self.encrypted else "PLAINTEXT"
        options: dict[str, Any] = {"ssl_context": self._context} if self.encrypted else {}
        if not self.sasl_mechanism:
            return {"security_protocol": protocol, **options}
        for library in map(logging.getLogger, ("kafka", "aiokafka")):
            if library.isEnabledFor(logging.DEBUG):  # At that level they log their settings and requests, password too.
                library.setLevel(logging.INFO)
        return {
            "security_protocol": f"SASL_{protocol}",
            "sasl_mechanism": self.sasl_mechanism,
            "sasl_plain_username": self.sasl_username,
            "sasl_plain_password": self.sasl_password,
            **options,
        }

    @cached_property
    def _context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.tls_ca)
        except OSError as error:
            raise BadInput(f"--tls-ca {self.tls_ca}: {_fault(error, 'it holds no PEM certificate')}") from None
        if self.tls_cert:
            try:
                # Without a password, OpenSSL would ask for one on a terminal that a worker does not have.
                context.load_cert_chain(self.tls_cert, self.tls_key, self.tls_key_password or "")
            except OSError as error:
                hint = "it needs a PEM certificate, its own key (--tls-key) and any --tls-key-password"
                raise BadInput(f"--tls-cert {self.tls_cert}: {_fault(error, hint)}") from None
        return context


def _fault(error: OSError, otherwise: str) -> str:
    return otherwise if isinstance(error, ssl.SSLError) else str(error.strerror)
