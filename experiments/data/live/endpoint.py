"""Opens a URL or a camera with FFmpeg, and restricts FFmpeg to the protocols that it needs."""

import errno
import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

import av

from experiments.addresses import is_url, revealed
from experiments.data.live.certificates import TLS_PORTS, Verify, certificate_fault, tls_options
from experiments.data.readers.video.opening import STREAM_OPTIONS, open_container, open_sealed

# No whitelist includes `file`, because a stream must not be able to open a local file.
HTTP = {"protocol_whitelist": "http,https,httpproxy,tcp,tls,crypto", "reconnect": "1"}
RTSP = {"protocol_whitelist": "rtp,srtp,udp,tcp,tls", "rtsp_flags": "prefer_tcp"}
SCHEMES = {
    "http": HTTP,
    "https": HTTP,
    "rtsp": RTSP,
    "rtsps": RTSP,
    "udp": {"protocol_whitelist": "udp", "overrun_nonfatal": "1"},
    "tcp": {"protocol_whitelist": "tcp"},
}
CAMERA_KEYS = ("video_size", "framerate", "input_format", "pixel_format")
PLAYLIST = b"#EXTM3U"
TRUST = "to trust a certificate or its authority, give its PEM file as data.verify"


class Endpoint(NamedTuple):
    """A network address or a camera, with the settings that open it.

    Attributes:
        target: The URL, including any password, or the name of the device.
        form: The name of FFmpeg's input format, or None to detect it.
        options: FFmpeg's options.
        timeout: The seconds to wait for a connection or for data.
        remedy: The advice to give if the source cannot be read.
    """

    target: str
    form: str | None
    options: dict[str, str]
    timeout: float
    remedy: str

    def open(self) -> Any:
        """Connect, and return the PyAV container."""
        if self._is_verified:
            return self._open_playlist() if self._is_playlist() else self._open()
        try:
            return self._open()
        except av.FFmpegError as error:
            # When FFmpeg rejects the certificate of a segment, it reports one of these two.
            may_be_certificate = error.errno == errno.EIO or isinstance(error, av.InvalidDataError)
            if not (may_be_certificate and self._is_playlist()):
                raise
        return self._open_playlist()

    @contextmanager
    def open_a_copy(self) -> Iterator[Any]:
        """Download the recording to a temporary file, and open that so that FFmpeg can seek."""
        with tempfile.TemporaryFile() as copy:
            with self._download() as download:
                shutil.copyfileobj(download, copy)
            copy.seek(0)
            with open_sealed(copy) as container:
                yield container

    @property
    def _is_verified(self) -> bool:
        return self.options.get("tls_verify") == "1"

    def _open(self, **more: Any) -> Any:
        options = STREAM_OPTIONS | self.options
        try:
            return open_container(self.target, self.form, options, timeout=self.timeout, **more)
        except av.FFmpegError as error:
            if not self._is_verified or error.errno != errno.EIO:
                raise
        if fault := certificate_fault(self.target, options.get("ca_file"), self.timeout):
            raise ValueError(f"its certificate failed verification ({fault}); {TRUST}")
        raise ValueError(f"TLS failed, perhaps on the certificate of a redirect's target; {TRUST}")

    def _download(self) -> "_Download":
        return _Download(self._replace(form="data")._open())

    def _is_playlist(self) -> bool:
        if not self.target.startswith("http"):
            return False
        with self._download() as download:
            return download.read(len(PLAYLIST)) == PLAYLIST

    def _open_playlist(self) -> Any:
        """Open each part of an HLS stream here, since FFmpeg passes them no TLS options."""

        def open_part(url: str, flags: int, options: dict[str, str]) -> _Download:
            return self._replace(target=url, options=options | self.options)._download()

        options = self.options | {"http_persistent": "0"}
        return self._replace(form="hls", options=options)._open(io_open=open_part)


class _Download(io.RawIOBase):
    """A file object for the bytes at an address, which FFmpeg fetches in its `data` format."""

    def __init__(self, container: Any) -> None:
        self._container, self._packets, self._unread = container, container.demux(), b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        content = self._unread or bytes(next(self._packets, b""))
        count = min(len(buffer), len(content))
        buffer[:count], self._unread = content[:count], content[count:]
        return count

    def close(self) -> None:
        self._packets.close()
        self._container.close()
        super().close()


def endpoint_of(address: str, timeout: float, verify: Verify = False) -> Endpoint:
    """Return the endpoint of a URL or a camera.

    Raises:
        ValueError: The scheme or a camera's option is unknown, or `verify` is set for an address
            that has no TLS.
    """
    scheme = address.partition(":")[0].lower()
    if verify and scheme not in TLS_PORTS:
        raise ValueError("it has no certificate for data.verify to check; use https:// or rtsps://")
    if not is_url(address):
        return _camera(address, timeout)
    if scheme not in SCHEMES:
        raise ValueError(
            f"only {', '.join(SCHEMES)} streams are read; give a file by its path, or pipe the "
            "stream from ffmpeg"
        )
    remedy = "check the address and any password, and that it is sending video"
    options = SCHEMES[scheme] | tls_options(verify)  # Plain http may redirect to https.
    if verify:  # A verified playlist must not name segments that have no certificate.
        options["protocol_whitelist"] = options["protocol_whitelist"].removeprefix("http,")
    return Endpoint(revealed(address), None, options, timeout, remedy)


def _camera(address: str, timeout: float) -> Endpoint:
    name, _, query = address.removeprefix("camera:").partition("?")
    options = dict(parse_qsl(query, keep_blank_values=True))
    if unknown := set(options) - set(CAMERA_KEYS):
        raise ValueError(f"a camera takes {', '.join(CAMERA_KEYS)}; got {min(unknown)}")
    if sys.platform == "darwin":  # Few cameras offer the default of 29.97 frames a second.
        form, target, options = "avfoundation", f"{name}:none", {"framerate": "30"} | options
    elif sys.platform == "win32":
        form, target = "dshow", f"video={name}"
    else:
        form, target = "v4l2", f"/dev/video{name}" if name.isdecimal() else name
    remedy = "check that the camera is plugged in and free, and that you may use it"
    return Endpoint(target, form, options, timeout, remedy)
