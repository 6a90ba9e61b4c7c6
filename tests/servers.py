"""Small real servers on loopback, which a test can kill and start again on the same port."""

import base64
import io
import re
import socket
import ssl
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import av
from PIL import Image
from scenes import stored

RATE = 100  # frames a second
CHALLENGE = 'WWW-Authenticate: Basic realm="x"\r\n\r\n'


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.01)


def frames_in(folder):
    """The numbers of the frames whose masks and metrics can be read just now."""
    try:
        lines = Path(folder, "metrics.csv").read_text().splitlines()[1:]
        return [int(line.partition(",")[0]) for line in lines][: len(stored(folder))]
    except (OSError, KeyError):
        return []


def playlist(segment):
    return f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:1.2,\n{segment}\n#EXT-X-ENDLIST\n".encode()


def self_signed(path, name="IP:127.0.0.1"):
    """Write a new certificate for `name` to `path`, and return a server's TLS context with it."""
    key = path.with_suffix(".key")
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"]
    subject = ["-subj", f"/CN={path.stem}", "-addext", f"subjectAltName={name}"]
    subprocess.run(
        [*command, *subject, "-keyout", key, "-out", path], check=True, capture_output=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path, key)
    return context


class Sink:
    """A file for a muxer, that hands on each piece."""

    def __init__(self, send):
        self.send = send

    def write(self, content):
        self.send(bytes(content))
        return len(content)


def mux(send, frames, form, codec="libx264", pixels="yuv420p", **options):
    """Encode grey `frames`, and give the bytes to `send` as they are made."""
    settings = {"tune": "zerolatency", "g": "5", "qp": "0"} if codec == "libx264" else {}
    with av.open(Sink(send), "w", form, options={"flush_packets": "1", **options}) as container:
        stream = container.add_stream(codec, 25, options={"threads": "1", **settings})
        for number, picture in enumerate(frames):
            if number == 0:
                encoder = stream.codec_context
                (encoder.height, encoder.width), encoder.pix_fmt = picture.shape, pixels
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "gray")))
        container.mux(stream.encode())


class Server:
    """Sends `frames` round and round, from when it is started until it is killed.

    Attributes:
        stalled: While set, connections stay open and nothing is sent.
        login: The `user:password` that a client must give, if any.
        tls: The context with which it speaks TLS, if it does.
        hung_up: Whether any connection has ended.
        requests: The first line of each request.
    """

    def __init__(self, frames, login=None, tls=None):
        self.frames, self.login, self.tls, self.port = frames, login, tls, 0
        self.stalled, self.hung_up, self.requests = False, False, []
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._killed = threading.Event()
        self._threads = [threading.Thread(target=self._run, args=[self._bind()], daemon=True)]
        self._threads[0].start()

    def kill(self):
        self._killed.set()
        for thread in self._threads:
            thread.join()

    def _bind(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        listener.settimeout(0.02)
        self.port = listener.getsockname()[1]
        return listener

    def _run(self, listener):
        with listener:
            while not self._killed.is_set():
                with suppress(TimeoutError):
                    client = listener.accept()[0]
                    self._threads.append(threading.Thread(target=self._talk, args=[client]))
                    self._threads[-1].start()

    def _talk(self, client):
        client.settimeout(5)
        try:
            client = self.tls.wrap_socket(client, server_side=True) if self.tls else client
        except OSError:  # the client refused the certificate
            return
        with client, client.makefile("rb") as lines, suppress(OSError, av.FFmpegError):
            while request := b"".join(iter(lambda: lines.readline().strip(b"\r\n") + b"\n", b"\n")):
                self.requests.append(request.decode().partition("\n")[0])
                if not self._answer(request.decode(), client.sendall):
                    break
        self.hung_up = True

    def _paced(self):
        number = 0
        while not self._killed.wait(1 / RATE):
            if not self.stalled:
                yield self.frames[number % len(self.frames)]
                number += 1

    def _admits(self, request):
        return (
            not self.login or f"Basic {base64.b64encode(self.login.encode()).decode()}" in request
        )


class Mjpeg(Server):
    url = "http://{}127.0.0.1:{}/video"

    def _answer(self, request, send):
        if not self._admits(request):
            send(f"HTTP/1.0 401 No\r\n{CHALLENGE}".encode())
            return
        send(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=cut\r\n\r\n")
        for frame in self._paced():
            Image.fromarray(frame).save(jpeg := io.BytesIO(), "JPEG", quality=95)
            head = f"--cut\r\nContent-Type: image/jpeg\r\nContent-Length: {jpeg.tell()}\r\n\r\n"
            send(head.encode() + jpeg.getvalue() + b"\r\n")


class Files(Server):
    """`frames` holds the bytes of each path. Like `http.server`, it knows no ranges."""

    url = "http://{}127.0.0.1:{}"

    def _answer(self, request, send):
        content = self.frames.get(request.split()[1], b"")
        status = "200 OK" if content else "404 Not Found"
        send(f"HTTP/1.0 {status}\r\nContent-Length: {len(content)}\r\n\r\n".encode() + content)


class Redirect(Server):
    """`frames` is the address to which it sends every client."""

    url = "http://{}127.0.0.1:{}/moved"

    def _answer(self, request, send):
        send(f"HTTP/1.0 302 Found\r\nLocation: {self.frames}\r\n\r\n".encode())


class Rtsp(Server):
    """H.264 in RTP, interleaved on the RTSP connection."""

    url = "rtsp://{}127.0.0.1:{}/stream"
    SDP = "v=0\r\ns=-\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:0\r\n"

    def _answer(self, request, send):
        method, sequence = request.split()[0], re.search(r"CSeq: \d+", request)[0]
        if not self._admits(request):
            send(f"RTSP/1.0 401 No\r\n{sequence}\r\n{CHALLENGE}".encode())
            return True
        more = {
            "DESCRIBE": f"Content-Length: {len(self.SDP)}\r\n\r\n{self.SDP}",
            "SETUP": "Session: 1\r\nTransport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n\r\n",
        }
        send((f"RTSP/1.0 200 OK\r\n{sequence}\r\n" + more.get(method, "\r\n")).encode())
        if method != "PLAY":
            return True

        def interleaved(packet):
            send(b"$\0" + len(packet).to_bytes(2) + packet)

        mux(interleaved, self._paced(), "rtp", packetsize="1400", rtpflags="skip_rtcp")
        return False


class Udp(Server):
    """MPEG-TS, sent to a port that was free."""

    url = "udp://{}127.0.0.1:{}"

    def _bind(self):
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = self.port or probe.getsockname()[1]
        return socket.socket(type=socket.SOCK_DGRAM)

    def _run(self, sender):
        def datagrams(content):
            for at in range(0, len(content), 7 * 188):
                sender.sendto(content[at : at + 7 * 188], ("127.0.0.1", self.port))

        with sender:
            mux(datagrams, self._paced(), "mpegts")
