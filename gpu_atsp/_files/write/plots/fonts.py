"""This module finds fonts for names in any script, and warns where the machine has none."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from matplotlib import font_manager, rc_context, rcParams
from matplotlib.ft2font import FT2Font

_MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing|Matplotlib currently does not support")


@contextmanager
def fonts_for(texts: Iterable[str]) -> Iterator[None]:
    """A figure must be made and saved within this."""
    families = [*rcParams["font.family"], *_fallbacks({ord(x) for text in texts for x in text})]
    with rc_context({"font.family": families}), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH.pattern)
        yield
    missing = set()
    for warning in caught:
        if found := _MISSING_GLYPH.match(str(warning.message)):
            missing |= {chr(int(found[1]))} if found[1] else set()
        else:
            warnings.warn(warning.message, stacklevel=2)
    if missing:
        warnings.warn(
            f"no font on this machine has {''.join(sorted(missing)[:8])}, so the plot shows boxes "
            "for such letters; install one that has, such as Noto Sans",
            stacklevel=2,
        )


def _fallbacks(letters: set[int]) -> list[str]:
    letters = letters - FT2Font(font_manager.findfont("DejaVu Sans")).get_charmap().keys()
    if not letters:
        return []
    known = font_manager.fontManager
    # Matplotlib's own list does not have the fonts that were installed after it.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in known.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            known.addfont(path)
    families = []
    for font in sorted(known.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        is_plain = font.style == "normal" and "Last Resort" not in font.name
        with suppress(OSError, RuntimeError):
            if letters and is_plain and (has := letters & FT2Font(font.fname).get_charmap().keys()):
                families.append(font.name)
                letters -= has
    return families
