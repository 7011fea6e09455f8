"""Guesses the code page of a file that is not Unicode, from the few names that it holds.

A general detector needs sentences. For a handful of names it is surer to ask which of the code
pages that spreadsheets save turns them into the commonest letters of its script.
"""

import re
from collections.abc import Iterator

_MOST_WORDS = 2000
_CONVINCING = 0.6
# The letters that make up about four fifths of a text.
_COMMON_LETTERS = {
    "cp1251": "оеаинтсрвлкмдпуі",
    "cp1253": "αεοιτνσςρπκμληυάέόίή",
    "cp1255": "יוהאלרמתבשנםדקע",
    "cp1256": "اليمنوةرتبدعسهق",
    "cp874": "านรอกเงมยวลดทบสตค\u0e31\u0e34\u0e35\u0e48\u0e49",
    "koi8_r": "оеаинтсрвлкмдпу",
}
# The first bytes of each double-byte set's everyday characters.
_COMMON_LEADS = {
    "gbk": range(0xB0, 0xD8),
    "big5": range(0xA4, 0xC7),
    "cp932": range(0x81, 0x99),
}


def guess_code_page(blocks: Iterator[bytes]) -> str:
    words: set[bytes] = set()
    while len(words) < _MOST_WORDS and (block := next(blocks, b"")):
        words |= {word for word in re.findall(rb"[@-\xff]+", block) if not word.isascii()}
    sample = b" ".join(sorted(words))
    letters = b"".join(words)
    # A few accents among Latin letters give too little to go on.
    mostly_latin = sum(byte < 128 for byte in letters) >= len(letters) / 2
    if mostly_latin and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    # Korean's bytes lie within those of Chinese, so it comes first and wins a tie.
    shares = {
        name: _common_share(sample, name) for name in ("cp949", *_COMMON_LEADS, *_COMMON_LETTERS)
    }
    best = max(shares, key=shares.__getitem__)
    if shares[best] >= _CONVINCING:
        return best
    from charset_normalizer import from_bytes

    detected = from_bytes(sample).best()
    return "latin-1" if detected is None else detected.encoding


def _common_share(sample: bytes, encoding: str) -> float:
    try:
        text = sample.decode(encoding)
    except UnicodeError:
        return 0
    characters = [character for character in text if not character.isascii()]
    if encoding in _COMMON_LETTERS:
        common = sum(letter.lower() in _COMMON_LETTERS[encoding] for letter in characters)
        common -= sum(word[0].islower() and word[1:].isupper() for word in text.split())
    elif encoding == "cp949":
        common = sum(map(_is_usual_syllable, characters))
    else:
        codes = [character.encode(encoding, "replace") for character in characters]
        least_trail = 0xA1 if encoding == "gbk" else 0
        leads = _COMMON_LEADS[encoding]
        common = sum(len(c) == 2 and c[0] in leads and c[1] >= least_trail for c in codes)
    return common / max(1, len(characters))


def _is_usual_syllable(character: str) -> bool:
    """Returns whether it is in Korean's basic set, with no tense first consonant and a plain last
    one.
    """
    first = (ord(character) - 0xAC00) // 588
    last = (ord(character) - 0xAC00) % 28
    is_basic = len(character.encode("euc_kr", "replace")) == 2 and 0 <= first < 19
    return is_basic and first not in (1, 4, 8, 10, 13) and last in (0, 1, 4, 8, 16, 17, 21)
