"""Guesses the code page of text that is not UTF-8, by how much its words look like words.

Libraries such as charset-normalizer judge by letter frequencies. A table with a few place names has
too few letters for that. Here Windows-1252 stays unless another code page is clearly better.
"""

import re
import unicodedata
from collections.abc import Sequence
from itertools import islice

# On a tie the earlier one wins. Korean's bytes are also valid Chinese, but seldom the reverse.
CODE_PAGES = {
    "cp1252": "Windows-1252",
    "mac_roman": "Mac Roman",
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp932": "Shift-JIS",
    "cp949": "Korean Windows-949",
    "gbk": "GBK",
    "cp950": "Big5",
}
LATIN_PAGES = ("cp1252", "mac_roman", "cp1250")
# The two-byte codes of punctuation and of the characters in everyday use.
_COMMON_CODES = {
    "cp932": re.compile(rb"[\x81-\x83\x88-\x98].", re.DOTALL),
    "cp949": re.compile(rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]"),
    "gbk": re.compile(rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp950": re.compile(rb"[\xa1\xa4-\xc6].", re.DOTALL),
}
_MAX_WORDS = 300
_MIN_PLAUSIBLE_SHARE = 0.7
_WORD_BYTES = re.compile(rb"[\x30-\x39\x40-\xff]{1,200}")
# Signs that are usual beside a word or a number; a power, a currency or "micro" only in its place.
_SIGNS = re.compile(
    r"[\x00-@\[-`{-\x7f\xa0°ºª\u2013\u2014\u2018\u2019“”„«»\u00b4·\u00d7±…•№€§©®™]"
    r"|(?<![^\W\d_]{2})[²³¼½¾](?![^\W\d_])|(?<![^\W\d_])[£¥](?![^\W\d_])|(?<![^\W\d_])[µ¿¡]"
)
_FOUR_ACCENTS = re.compile(r"[^\x00-\x7f]{4}")


def sample_words(lines: Sequence[bytes]) -> list[bytes]:
    """The first distinct words of `lines` that are not ASCII."""
    words = (found[0] for line in lines for found in _WORD_BYTES.finditer(line))
    foreign = islice((word for word in words if not word.isascii()), 100 * _MAX_WORDS)
    return list(dict.fromkeys(foreign))[:_MAX_WORDS]


def likely_code_pages(words: Sequence[bytes]) -> list[str]:
    """The code pages that `words` may be in, the likeliest first. There is at least one."""
    counts = {page: sum(_is_plausible(word, page) for word in words) for page in CODE_PAGES}
    likely = [page for page in counts if counts[page] >= _MIN_PLAUSIBLE_SHARE * len(words)]
    return sorted(likely, key=lambda page: -counts[page]) or ["cp1252"]


def _is_plausible(word: bytes, page: str) -> bool:
    try:
        text = word.decode(page)
    except UnicodeDecodeError:
        return False
    if common := _COMMON_CODES.get(page):
        return all(c.isascii() or common.fullmatch(c.encode(page, "replace")) for c in text)
    if page == "mac_roman" and not text.isalpha():  # it has signs where the others have letters
        text = re.sub(r"(?<=[^\W\d_])[^\w\x00-\x7f](?=[^\W\d_]{2})", "\ufffd", text)
    script = "LATIN" if page in LATIN_PAGES else "CYRILLIC"
    return all(part.isascii() or _is_word(part, script) for part in _SIGNS.split(text))


def _is_word(text: str, script: str) -> bool:
    """Whether `text` has the letters of one script, with capitals where words have them."""
    if not all(c.isalpha() and unicodedata.name(c, "").startswith(script) for c in text):
        return False
    if script == "LATIN" and _FOUR_ACCENTS.search(text):
        return False
    return text.replace("ß", "").isupper() or not any(
        c.isupper() and not c.isascii() for c in text[1:]
    )
