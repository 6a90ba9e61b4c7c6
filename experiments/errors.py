"""Shows errors and warnings to the user as single lines, without tracebacks."""

import errno
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, TextIO

INTERRUPTED = 130  # This is the shell's exit status for Ctrl-C.
NO_READER = (errno.EIO, errno.EPIPE, errno.EINVAL)  # Windows gives EINVAL for a closed pipe.


def explain(error: BaseException) -> str:
    """Return the cause of `error` on one line, with its source line if it is not an input error."""
    if isinstance(error, MemoryError):
        text = f"out of memory ({error}); use fewer or smaller frames (data.train, data.scale)"
    elif isinstance(error, OSError) and error.errno:
        where = f"{error.filename}: " if error.filename else ""
        text = where + os.strerror(error.errno).lower()
    elif isinstance(error, ValueError | OSError | ImportError):
        text = str(error)
    else:
        calls = traceback.extract_tb(error.__traceback__)
        where = f" ({Path(calls[-1].filename).name}, line {calls[-1].lineno})" if calls else ""
        text = f"{type(error).__name__}: {error}{where}"
    return " ".join(text.split())


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr, flush=True)


@contextmanager
def one_line_warnings() -> Iterator[None]:
    """Print each warning that is meant for the user once, on one line, with no source code."""
    show_in_full, seen = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *where: Any) -> None:
        if category is not UserWarning:
            show_in_full(message, category, *where)
        elif (text := " ".join(str(message).split())) not in seen:
            seen.add(text)
            warn(text)

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def naming(name: object, unreadable: str) -> Iterator[None]:
    """Raise any error of the block, except `MemoryError`, as a `ValueError` that names a file.

    Args:
        name: The name of the file that the block reads.
        unreadable: The message for any error but a plain `ValueError`, with the fields `{name}` and
            `{cause}`. Each library raises its own exceptions for a damaged file.
    """
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        if type(error) is ValueError:
            raise ValueError(f"{name}: {explain(error)}") from error
        cause = getattr(error, "strerror", None) or error
        raise ValueError(unreadable.format(name=name, cause=cause)) from error


@contextmanager
def outliving_the_terminal() -> Iterator[None]:
    """Discard what is printed once the terminal, or the reader of a pipe, is gone."""
    with ExitStack() as ending:
        for redirect, stream in ((redirect_stdout, sys.stdout), (redirect_stderr, sys.stderr)):
            if stream is not None:
                output: Any = _Output(stream)
                ending.enter_context(redirect(output))
                ending.callback(output.flush)
        yield


class _Output:
    """A text stream that is redirected to the null device when its reader has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            if error.errno not in NO_READER:
                raise
            with Path(os.devnull).open("w") as nowhere:  # Python flushes again as it exits.
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def one_line_errors() -> Iterator[None]:
    """End the program with one line on any error, unless RRPCP_TRACEBACK is set."""
    try:
        yield
    except KeyboardInterrupt:
        with outliving_the_terminal():
            print("interrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)
    except Exception as error:
        if os.environ.get("RRPCP_TRACEBACK"):
            raise
        sys.exit(f"error: {explain(error)}")
