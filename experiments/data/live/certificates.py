"""Verifies a server's TLS certificate as `data.verify` asks."""

import socket
import ssl
from pathlib import Path
from urllib.parse import urlsplit

TLS_PORTS = {"https": 443, "rtsps": 322}  # These are the default ports of the TLS schemes.
Verify = bool | str | Path  # A path names a file of the certificates to trust.


def tls_options(verify: Verify) -> dict[str, str]:
    """Return FFmpeg's TLS options. They are always explicit, as its default varies by version."""
    if not verify:
        return {"tls_verify": "0"}
    # The FFmpeg in a wheel looks for the system's certificates where its build machine had them.
    trusted = ssl.get_default_verify_paths().cafile if verify is True else _checked(Path(verify))
    return {"tls_verify": "1"} | ({"ca_file": trusted} if trusted else {})


def certificate_fault(url: str, trusted: str | None, timeout: float) -> str | None:
    """Return why the certificate at `url` fails verification, or None if it does not fail.

    FFmpeg reports only an input/output error, so this function repeats the handshake to learn the
    reason. It sends no request.
    """
    parts = urlsplit(url.removeprefix("crypto+"))
    if parts.scheme not in TLS_PORTS:
        return None
    context = ssl.create_default_context(cafile=trusted)
    place = parts.hostname, parts.port or TLS_PORTS[parts.scheme]
    try:
        with socket.create_connection(place, timeout) as connection:
            context.wrap_socket(connection, server_hostname=parts.hostname).close()
    except OSError as error:
        return getattr(error, "verify_message", None)
    return None


def _checked(path: Path) -> str:
    try:
        ssl.create_default_context(cafile=path.expanduser())
    except OSError:
        raise ValueError(
            f"data.verify must be true, false or a readable PEM file of certificates; got {path}"
        ) from None
    return str(path.expanduser())
