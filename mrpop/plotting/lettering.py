"""Numbers and users' labels as a picture spells them, and the room that they take."""

import math
from collections.abc import Iterable

from mrpop.display import clipped, rounded_down

DIGITS = 4  # Each number that is rounded down to so many costs under 0.1% of the revenue.
_LONGEST_LABEL = 18


def figure_of(value: float) -> str:
    """Rounded down to `DIGITS` or to a whole number, and spelled as Python would read it."""
    short = math.floor(value) if 10**DIGITS <= value < 1e6 else rounded_down(value, DIGITS)
    if 1e-3 <= short < 1e6 or not 0 < short < math.inf:
        return f"{short:g}"
    digits, power = f"{short:.{DIGITS - 1}e}".split("e")
    return f"{float(digits):g}e{int(power)}"


def lettered(parts: Iterable[str]) -> str:
    """Users' labels side by side. A letter that no font in use has is escaped, not lost."""
    from matplotlib import font_manager, rcParams

    families = (font_manager.FontProperties(family=[name]) for name in rcParams["font.family"])
    fonts = [font_manager.get_font(font_manager.findfont(family)) for family in families]

    def drawable(letter: str) -> str:
        is_known = any(font.get_char_index(ord(letter)) for font in fonts)
        return letter if is_known else ascii(letter)[1:-1]

    def spell(label: str) -> str:
        text = "".join(map(drawable, clipped(label, _LONGEST_LABEL)))
        return clipped(text, _LONGEST_LABEL) if text.strip() else f'"{text}"'

    return clipped(" · ".join(map(spell, parts)), 2 * _LONGEST_LABEL)


def width_of(texts: Iterable[str]) -> float:
    """Of the widest, in font sizes, with a little to spare for small type's wider letters."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=1)
    widths = (text_to_path.get_text_width_height_descent(t, font, False)[0] for t in texts if t)
    return 1.08 * float(max(widths, default=0))
