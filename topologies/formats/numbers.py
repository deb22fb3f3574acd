"""Numbers as people and spreadsheets write them: either decimal mark, thousands, and units."""

import math
import re
from collections.abc import Collection, Iterable

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '\u2019])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")
_NEGATIVE = re.compile(r"\(([\d.,][\d., ']*)\)|([\d.,][\d., ']*)-")  # as accountants write it
_WITH_UNIT = re.compile(r"(.*[\d.)-]) ?([^\W\d_]+(?:/[^\W\d_]+)?)")
_MISSING = re.compile(
    r"|[-?.\u2014]+|[-+]?(nan|inf|infinity)|null|none|nil|n[/.]?a\.?|<na>|\\n|unknown|undefined"
    r"|missing|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)
_TO_ASCII = (
    str.maketrans("\u2212\u2013\u2010\u2011\xa0\u202f\u2009\u2007", "----    ")
    | dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff"))
    | {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width forms
)
_PART = r"\d{1,3}(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW]?) ?(?P<sign>[-+]?)(?P<degrees>{_PART})"
    rf"(?:(?: ?[°:] ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?[':] ?| )(?P<seconds>{_PART}) ?\"?| ?')?| ?(?:°|DEG(?:REES)?|DD))?"
    r" ?(?P<after>[NSEW]?)"
)
_SIGNS = str.maketrans("º˚\u2032\u2019\u2018\u00b4\u2033\u201d\u201c", "°°''''\"\"\"")
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_FORMS = "Write degrees as in -45.5, 45.5 S or 45°30'00\"S."


class NumberError(ValueError):
    """Text that is no number, or an ambiguous one. The caller adds the file and the place."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause = cause
        self.fix = fix


def is_missing(text: str) -> bool:
    """Whether `text` stands for no value: it is empty, NaN, NULL, N/A, a dash, #DIV/0! or such."""
    return _MISSING.fullmatch(plain_form(text)) is not None


def split_unit(text: str) -> tuple[str, str]:
    """The number and the unit of text such as "2,5 Gbit/s". The unit may be empty."""
    found = _WITH_UNIT.fullmatch(plain_form(text)) if text[-1:].isalpha() else None
    return (found[1], found[2]) if found else (text, "")


def decimal_marks(values: Iterable[str]) -> set[str]:
    """The decimal marks (point, comma) that some value uses where it cannot mean thousands."""
    marks: set[str] = set()
    for value in map(plain_form, values):
        if grouped := _GROUPED.fullmatch(value):
            marks.update((grouped[3] or "")[:1])
        elif _PLAIN.fullmatch(value):
            marks.update(mark for mark in ".," if mark in value)
    return marks


def thousands_marks(text: str) -> set[str]:
    """The point or comma that groups `text` where it cannot mean decimals, as in 1,234,567."""
    plain = plain_form(text)
    return {mark for mark in ".," if plain.count(mark) > 1}


def ambiguous_mark(text: str) -> str:
    """The mark in a number such as 1,234, which may part thousands or decimals; or else empty."""
    plain = plain_form(text)
    return plain[-4] if _AMBIGUOUS.fullmatch(plain) else ""


def parse_number(text: str, marks: Collection[str]) -> float:
    """`text` as a number. The known decimal `marks` settle a value such as 1,234."""
    # Most numbers are as Python writes them. But `float` also takes 1_000, nan and inf.
    if "," not in text and "_" not in text and ("." in marks or "." not in text):
        try:
            if math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
    return _parse_any_form(text, marks)


def _parse_any_form(text: str, marks: Collection[str]) -> float:
    plain = plain_form(text)
    if _PLAIN.fullmatch(plain):
        if _AMBIGUOUS.fullmatch(plain) and plain[-4] not in marks:
            decimal, whole = f"{plain[:-4]}.{plain[-3:]}", plain[:-4] + plain[-3:]
            fix = f"Write it as {whole} or as {decimal}0, and the others likewise."
            raise NumberError(f"the {plain[-4]!r} in {text!r} may mark thousands or decimals", fix)
    elif grouped := _GROUPED.fullmatch(plain):
        plain = plain.replace(grouped[1], "")
    elif not plain:
        raise NumberError("the cell is empty", "Write a number, or remove the row.")
    else:
        fix = "Write a plain number such as 12.5, or remove the row."
        raise NumberError(f"{text[:60]!r} is not a number", fix)
    number = float(plain.replace(",", "."))
    if not math.isfinite(number):
        raise NumberError(f"{text[:60]!r} is too large", "Correct it, or remove the row.")
    return number


def plain_form(text: str) -> str:
    """A number's text with ASCII digits, signs and spaces, and with its minus sign in front."""
    # A leading apostrophe is how spreadsheets keep a number as text.
    plain = (text if text.isascii() else text.translate(_TO_ASCII)).strip().removeprefix("'")
    if plain.endswith((")", "-")) and (negative := _NEGATIVE.fullmatch(plain)):
        return "-" + (negative[1] or negative[2]).strip()
    return plain


def parse_degrees(text: str, axis: str) -> float:
    """`text` in decimal degrees. `axis` is "latitude" or "longitude". The range is not checked."""
    try:
        return parse_number(text, ".,")
    except NumberError:
        plain = " ".join(plain_form(text).translate(_SIGNS).replace("''", '"').upper().split())
        if not (found := _ANGLE.fullmatch(plain)):
            raise
    side = found["before"] + found["after"]
    texts = [part for part in found.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in texts]
    is_sexagesimal = all(map(str.isdecimal, texts[:-1])) and all(part <= 60 for part in parts[1:])
    # Two bare numbers, as in "45 9", may as well be a whole position.
    is_bare_pair = len(parts) == 2 and not side and not re.search("[°:']", plain)
    if len(side + found["sign"]) > 1 or not is_sexagesimal or is_bare_pair:
        raise NumberError(f"{text[:60]!r} is not an angle", _FORMS)
    if side and side not in _HEMISPHERES[axis]:
        fix = "Check that latitude and longitude are not swapped."
        raise NumberError(f"{text[:60]!r} is not a {axis}", fix)
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if found["sign"] == "-" or side in ("S", "W") else degrees
