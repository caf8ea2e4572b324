"""Finds installed fonts for the scripts that Matplotlib's own font lacks, such as Chinese."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def add_fallback_fonts(figure: Figure) -> None:
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
            missing = frozenset(code for code in map(ord, text.get_text()) if not own.get_char_index(code))
            families = [*text.get_fontfamily(), *_families_with(missing - {ord("\n")})]
            text.set_fontfamily(list(dict.fromkeys(families)))


@cache
def _families_with(codes: frozenset[int]) -> tuple[str, ...]:
    families = []
    # Matplotlib's own list of fonts lacks those installed since it first ran.
    for path in sorted(font_manager.findSystemFonts()) if codes else ():
        # Some are damaged, or hold only bitmaps.
        with suppress(OSError, RuntimeError):
            font = FT2Font(path)
            if font.scalable and (found := {code for code in codes if font.get_char_index(code)}):
                if font.family_name not in font_manager.get_font_names():
                    font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                codes -= found
        if not codes:
            break
    return tuple(families)
