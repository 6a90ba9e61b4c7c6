"""Recognises inputs that are not files, and hides the passwords in their URLs.

A password is masked before Hydra sees it, so nothing that is printed or stored can hold it. The
full URL is kept in an environment variable, which a sweep's workers inherit.
"""

import itertools
import json
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

STDIN, HIDDEN, SECRETS = "-", "***", "RRPCP_HIDDEN_ADDRESSES"
SCHEME = r"[a-zA-Z][a-zA-Z\d+]+://"
CAMERA = re.compile(r"camera:.+|/dev/(video\d+|v4l/.+)(\?.*)?")
# This matches the password, or a user name that stands alone, up to the last @.
USER = re.compile(r"(?:[^:]*:/+)?+(?:[^:/]*:(.+)|([^:/@]+))@", re.DOTALL)
SECRET_KEY = re.compile(
    r"(?:pass|pw|psw|token|secret|key|auth|sig|credential|jwt|session)[a-z_\d]*=([^&]+)", re.I
)
# An @ that follows an unmistakable host name is part of the path or query, not of a login.
HOST = re.compile(r"([^/?#]*@)?([\w-]+\.[\w.-]+|localhost|\[[\w:.%]+\])(:\d+)?[/?]")


def is_url(text: str) -> bool:
    return re.match(SCHEME, text) is not None


def is_address(text: str) -> bool:
    """Return whether `text` names standard input, a URL or a camera, and so is not a path."""
    return text == STDIN or is_url(text) or CAMERA.fullmatch(text) is not None


def is_pipe(text: str) -> bool:
    """Return whether `text` names standard input, a named pipe, a socket or a character device."""
    if is_address(text):
        return text == STDIN
    path = Path(text)
    try:
        return text == "/dev/stdin" or path.is_fifo() or path.is_char_device() or path.is_socket()
    except OSError:
        return False


def masked(address: str, mask: str = HIDDEN) -> str:
    """Return `address` with `mask` in place of every part that may be a password or a token."""
    matches = [USER.match(address), *SECRET_KEY.finditer(address)]
    secret = {at for match in matches if match for at in range(*match.span(match.lastindex or 0))}
    runs = itertools.groupby(enumerate(address), lambda letter: letter[0] in secret)
    return "".join(mask if hide else "".join(letter for _, letter in run) for hide, run in runs)


def concealed(value: Any) -> Any:
    """Return a string or a dictionary with its URLs masked, so that `revealed` can restore them."""
    if isinstance(value, dict):
        return {key: concealed(item) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    return re.sub(rf"(?s){SCHEME}.*?(?=['\"]?,['\"]?{SCHEME}|\Z)", lambda url: _hide(url[0]), value)


def masked_text(text: str) -> str:
    """Return `text` with its URLs masked. A URL is taken to run to the end of its line."""
    return re.sub(rf"{SCHEME}.*", lambda url: masked(url[0]), text)


def revealed(url: str) -> str:
    """Return the URL to connect to, with the password that `concealed` removed.

    Raises:
        ValueError: The URL was masked by an earlier command, so its password is unknown.
    """
    url = _secrets().get(url, url)
    if HIDDEN in url and url not in _secrets().values():
        raise ValueError("its password was not stored; give data.path again, in full")
    scheme, _, rest = url.partition("://")
    user, at, place = rest.rpartition("@")
    if at and not HOST.match(rest):  # FFmpeg would end the password at an unescaped /, ? or #.
        rest = f"{quote(user, safe=':%')}@{place}"
    return f"{scheme.lower()}://{rest}"


def _hide(url: str) -> str:
    """Return a unique masked form of `url`, and record the pair in the environment."""
    secrets = _secrets()
    if url in secrets or masked(url) == url:
        return url
    # Two cameras of a sweep may differ only in their tokens, so the masks are numbered.
    masks = itertools.chain([HIDDEN], (f"{HIDDEN}{number}" for number in itertools.count(2)))
    names = (masked(url, mask) for mask in masks)
    name = next(name for name in names if secrets.get(name, url) == url)
    os.environ[SECRETS] = json.dumps(secrets | {name: url})
    return name


def _secrets() -> dict[str, str]:
    """Return the full URL of each masked one."""
    return dict(json.loads(os.environ.get(SECRETS, "{}")))
