"""The verification of a server's TLS certificate, as `data.verify` asks for it."""

import socket
import ssl
from pathlib import Path
from urllib.parse import urlsplit

TLS_PORTS = {"https": 443, "rtsps": 322}  # each scheme that uses TLS, and its default port
Verify = bool | str | Path  # whether to verify, or the file of the certificates to trust


def tls_options(verify: Verify) -> dict[str, str]:
    """FFmpeg's options. They are always given, because its default depends on its version."""
    if not verify:
        return {"tls_verify": "0"}
    # The FFmpeg in a wheel looks for the system's certificates where its build machine had them.
    trusted = ssl.get_default_verify_paths().cafile if verify is True else _checked(Path(verify))
    return {"tls_verify": "1"} | ({"ca_file": trusted} if trusted else {})


def certificate_fault(url: str, trusted: str | None, timeout: float) -> str | None:
    """Why the certificate at `url` fails verification, or None if that is not the trouble.

    FFmpeg reports only an input/output error, so this repeats the handshake. It sends no request.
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
