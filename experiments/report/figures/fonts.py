"""Finds installed fonts for the characters that the figures' own font lacks."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

MISSING_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support"  # Its warnings.


def is_drawable(text: str) -> bool:
    """Return whether every character of `text` is in some installed font."""
    return all(map(_family_with, _lacking(text)))


def add_fallback_fonts(figure: Figure) -> None:
    """Give all text of `figure` further fonts, for the characters that its own font lacks."""
    texts = figure.findobj(Text)
    lacking = _lacking("".join(text.get_text() for text in texts))
    if families := sorted(set(filter(None, map(_family_with, lacking)))):
        for text in texts:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def _lacking(text: str) -> set[str]:
    """Return the printable characters of `text` that the current font lacks."""
    unusual = {character for character in text if character > "~" and character.isprintable()}
    if not unusual:
        return unusual
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return {character for character in unusual if not font.get_char_index(ord(character))}


@cache
def _family_with(character: str) -> str | None:
    """Return the name of an installed font that has `character`, preferably one without serifs."""
    fonts = font_manager.fontManager.ttflist
    for font in sorted(fonts, key=lambda font: ("Sans" not in font.name, font.name)):
        is_regular = font.style == "normal" and font.weight in (400, "normal")
        if is_regular and not font.name.startswith("Last Resort"):  # That font draws only boxes.
            with suppress(OSError, RuntimeError):  # The font may have been removed or be damaged.
                if font_manager.get_font(font.fname).get_char_index(ord(character)):
                    return font.name
    return None
