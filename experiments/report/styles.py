"""Reads a Matplotlib style that the user names, and refuses one that would not apply."""

import logging
import logging.handlers
import tempfile
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.font_manager import FontProperties, findfont

from experiments.errors import warn


def read_style(name: str) -> dict[str, Any]:
    """Return the settings of the style file or the built-in style `name`.

    Raises:
        ValueError: If there is no such style, a line of it is wrong, or its font is not installed.
    """
    path = Path(name).expanduser()
    if path.is_file():
        settings = _read_file(path)
    elif name in mpl.style.library:
        settings = dict(mpl.style.library[name])
    else:
        names = ", ".join(mpl.style.available)
        raise ValueError(
            f"--style {name} is neither a file nor one of Matplotlib's styles: {names}"
        )
    if settings.get("text.usetex"):
        warn(f"{name}: text.usetex is ignored, because TeX would run names and labels as commands")
    with mpl.rc_context(settings):
        try:
            findfont(FontProperties(), fallback_to_default=False)
        except ValueError:
            families = mpl.rcParams["font.family"]
            fonts = [font for key in families for font in settings.get(f"font.{key}", [key])]
            raise ValueError(f"{name}: the font {' or '.join(fonts)} is not installed") from None
    return settings


def _read_file(path: Path) -> dict[Any, Any]:
    content = path.read_bytes()
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    # Matplotlib only logs a wrong line, and cannot read a byte order mark.
    logger, complaints = logging.getLogger("matplotlib"), logging.handlers.BufferingHandler(10**6)
    complaints.setLevel(logging.WARNING)
    logger.addHandler(complaints)
    try:
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, path.name)
            copy.write_text(content.decode(encoding, errors="replace"), encoding="utf-8")
            settings = mpl.rc_params_from_file(copy, use_default_template=False)
    finally:
        logger.removeHandler(complaints)
    for complaint in complaints.buffer:
        cause = complaint.getMessage().strip().partition("\n")[0].replace(str(copy), str(path))
        if not cause.startswith("Duplicate key"):
            raise ValueError(f"the style cannot be used: {cause}")
    return dict(settings)
