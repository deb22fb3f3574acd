"""Latitudes and longitudes as people write them: 45.5, 45,5°, 45.5 N or 45°30'00"N."""

import re

from topologies.formats.numbers import NumberError, parse_number, plain_form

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
