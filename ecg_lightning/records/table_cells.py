"""What the text of a table's cell means."""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", ".", "inf", "-inf"}
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-./]\d{1,2}[-./]\d{1,4})[T ,]+)?(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|utc|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": "", "\u202f": "", " ": "", "'": "", "\u2019": "", "\ufeff": ""}
)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(_TYPOGRAPHY)))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip("'[]")))


def number(cell: str, decimal: str) -> float:
    """NaN for a missing value. Raises ValueError for text, and for a mark that fits neither use."""
    if is_missing(cell):
        return np.nan
    text, grouping = cell.translate(_TYPOGRAPHY), "," if decimal == "." else "."
    if not _NUMBER.fullmatch(text) or (
        grouping in text and not _GROUPED[grouping].fullmatch(text.partition(decimal)[0])
    ):
        raise ValueError(cell)
    return float(text.replace(grouping, "").replace(",", "."))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """A column's decimal mark; None where 1,234 or 1.234 could as well be over a thousand."""
    texts = [cell.translate(_TYPOGRAPHY) for cell in cells if is_number(cell)]
    for text in texts:
        if "." in text and "," in text:
            return max(".,", key=text.rfind)
    marked = {mark: [text for text in texts if mark in text] for mark in ".,"}
    for mark, other in (".,", ",."):
        if any(text.count(mark) > 1 for text in marked[mark]):
            return other
        if not all(_GROUPED[mark].fullmatch(text) for text in marked[mark]):
            return mark
    if not marked["."] and not marked[","]:
        return "."
    # Every marked value could be grouped. If all others are short, as 2 beside 1.995 is, they are not.
    has_hundreds = any(len(text.lstrip("+-")) == 3 and text.lstrip("+-").isdecimal() for text in texts)
    return None if has_hundreds else "." if marked["."] else ","


def clock_seconds(cell: str) -> float:
    """Seconds of a stamp such as 13:05:59.250. Of dates only ISO's count, because 01/02 is ambiguous."""
    match = _CLOCK.fullmatch(cell.strip("'[]"))
    if not match:
        if is_missing(cell):
            return np.nan
        raise ValueError(cell)
    hours, days = int(match["h"] or 0), 0
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].lower() == "pm")
    if match["date"] and re.match(r"\d{4}\D", match["date"]):
        days = date(*map(int, re.split(r"\D", match["date"]))).toordinal() - date(2020, 1, 1).toordinal()
    zone = (match["zone"] or "").replace(":", "")
    offset_s = int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:])) if zone[:1] in ("+", "-") else 0
    return 86400 * days + 3600 * hours + 60 * int(match["m"]) + float(match["s"].replace(",", ".")) - offset_s
