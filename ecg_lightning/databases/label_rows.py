"""The rows of a `<name>.labels.csv` file, as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import filterfalse, islice
from pathlib import Path
from typing import NamedTuple

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.tables import find_separator, is_comment_line, lines_of, open_text, split_line

# Titles are compared by their letters alone, so that 'Time (s)' is time_s. Of two that fit, the earlier here wins.
_TITLES = {
    "label": ("label", "symbol", "class", "annotation", "type"),
    "sample": ("sample", "sampleindex", "samplenumber"),
    "time_s": ("times", "timesec", "timeseconds", "seconds"),
    "start_s": ("starts", "startsec", "startseconds", "onsets"),
    "end_s": ("ends", "endsec", "endseconds", "stops"),
    "confirmed": ("confirmed",),
}
# A spreadsheet saves TRUE and FALSE in its own language.
_TRUE = ("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sant", "sand", "tosi", "prawda", "истина")
_FALSE = ("false", "falsch", "faux", "falso", "onwaar", "falskt", "falsk", "epätosi", "fałsz", "ложь")
_YES = re.compile("|".join([r"1([.,]0+)?", "yes", "y", "x", *_TRUE]), re.IGNORECASE)
_NO = re.compile("|".join([r"0([.,]0+)?", "no", "n", "", *_FALSE]), re.IGNORECASE)
_NOT_LETTERS = re.compile(r"[\W\d_]")
# A rhythm whose end went unnoticed would pass for a beat.
_END_WITHOUT_UNIT = ("end", "endms", "endtime", "endsample", "stop", "duration", "durations")
_NO_VALUE = ("", "nan", "na", "n/a", "null", "none", "-")

_GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3})")
_GROUPED_INTEGER = re.compile(r"-?[1-9]\d{0,2}([.,]\d{3})+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")  # as nearly all of a million cells are, so these take a short cut
_SECONDS_PER_MINUTE = 60
_LINES_FOR_SEPARATOR = 50


class LabelRow(NamedTuple):
    """One row of a label file. A position that the row does not give is None.

    Attributes:
        line: Its line in the file, from 1.
        label: Its label, which may be empty.
        sample: The position of a beat, or of a rhythm's start, in samples.
        time_s: The same in seconds.
        end_s: The end of a rhythm, in seconds.
        is_legible: Whether all its positions are numbers that stand under their titles.
        is_confirmed: Whether a person has confirmed the label. In a file without the column, all are a person's own.
            It is None if the cell is neither a yes nor a no.
    """

    line: int
    label: str
    sample: float | None = None
    time_s: float | None = None
    end_s: float | None = None
    is_legible: bool = True
    is_confirmed: bool | None = True


class _Cells(NamedTuple):
    """A row's text in each known column. Numbers are tidied, but their decimal mark is not known yet."""

    line: int
    label: str
    sample: str
    time_s: str
    end_s: str
    confirmed: str | None
    is_shifted: bool


def read_label_rows(path: Path, decimal: str | None = None) -> list[LabelRow]:
    """Return the rows below the titles. Columns with other titles are ignored.

    Args:
        path: The file.
        decimal: The decimal mark of its times, where they leave it open.
    """
    with open_text(path) as file:
        lines = list(lines_of(file))
    separator = find_separator(islice(filterfalse(is_comment_line, lines), _LINES_FOR_SEPARATOR))
    title_line, titles = _find_titles(path, lines, separator)
    columns = _columns_in(titles)
    _require_usable_end(path, titles, columns)

    body = []
    for line, text in enumerate(lines[title_line:], start=title_line + 1):
        cells = split_line(text, separator)
        if any(cells) and cells != titles and not is_comment_line(text):  # joined files repeat their titles
            # A decimal comma without quotes parts a number in two, and moves the cells after it.
            is_shifted = separator == "," and any(cells[len(titles) :])
            body.append(_named_cells(line, cells, columns, is_shifted))
    times = [time for cells in body for time in (cells.time_s, cells.end_s) if time]
    mark = _decimal_mark(path, times, decimal)
    return [_row_of(cells, mark) for cells in body]


def _find_titles(path: Path, lines: Sequence[str], separator: str) -> tuple[int, list[str]]:
    """Return the line of the titles, from 1, and the titles."""
    for line, text in enumerate(lines, start=1):
        cells = split_line(text.removeprefix("# "), separator)  # NumPy writes titles as a comment
        columns = _columns_in(cells)
        if "label" in columns and columns.keys() & {"sample", "time_s", "start_s"}:
            return line, cells
    raise EcgError(f"{path} needs a row of titles with label, and with time_s or sample. A rhythm also needs end_s.")


def _columns_in(titles: Sequence[str]) -> dict[str, int]:
    letters = [_letters_of(title) for title in titles]
    columns = {}
    for name, spellings in _TITLES.items():
        found = [letters.index(spelling) for spelling in spellings if spelling in letters]
        if found:
            columns[name] = found[0]
    return columns


def _letters_of(title: str) -> str:
    return _NOT_LETTERS.sub("", unicodedata.normalize("NFKC", title).lower())


def _require_usable_end(path: Path, titles: Sequence[str], columns: dict[str, int]) -> None:
    for title in titles:
        require(
            "end_s" in columns or _letters_of(title) not in _END_WITHOUT_UNIT,
            f"{path} has the column '{title}'. Give the end of a rhythm in seconds, in a column called end_s.",
        )


def _named_cells(line: int, cells: Sequence[str], columns: dict[str, int], is_shifted: bool) -> _Cells:
    named = {name: cells[column] if column < len(cells) else "" for name, column in columns.items()}
    sample = _tidied(named.get("sample"))
    time_s = _tidied(named.get("time_s")) or _tidied(named.get("start_s"))
    end_s = _tidied(named.get("end_s"))
    return _Cells(line, named["label"], sample, time_s, end_s, named.get("confirmed"), is_shifted)


def _tidied(number: str | None) -> str:
    """Return a number without its unit and grouping spaces, or nothing for a cell that stands for no value."""
    if not number or number.lower() in _NO_VALUE:
        return ""
    if _PLAIN_NUMBER.fullmatch(number):
        return number
    plain = unicodedata.normalize("NFKC", number).replace("\u2212", "-")
    return _GROUPING_SPACE.sub("", plain).removesuffix("s").strip()


def _row_of(cells: _Cells, decimal: str) -> LabelRow:
    try:
        sample = _sample(cells.sample)
        time_s = _seconds(cells.time_s, decimal)
        end_s = _seconds(cells.end_s, decimal)
    except ValueError:
        return LabelRow(cells.line, cells.label, is_legible=False)
    is_legible = not cells.is_shifted
    return LabelRow(cells.line, cells.label, sample, time_s, end_s, is_legible, _is_confirmed(cells.confirmed))


def _is_confirmed(cell: str | None) -> bool | None:
    if cell is None or _YES.fullmatch(cell):
        return True
    return False if _NO.fullmatch(cell) else None


def _decimal_mark(path: Path, times: Sequence[str], given: str | None) -> str:
    """Find the decimal mark of a file's times. The other mark parts thousands."""
    with_comma = [time for time in times if "," in time]
    with_point = [time for time in times if "." in time]
    with_both = [time for time in with_comma if "." in time]
    if with_both:
        return max(".,", key=with_both[0].rfind)
    if not all(_GROUPED_INTEGER.fullmatch(time) for time in with_comma):
        return ","
    if not all(_GROUPED_INTEGER.fullmatch(time) for time in with_point):
        return "."
    if with_comma and not given:
        raise EcgError(
            f"In {path}, the comma in {with_comma[0]} may be a decimal mark or part thousands. Set `decimal`."
        )
    return given or "."


def _seconds(text: str, decimal: str) -> float | None:
    """Read seconds, `m:ss` or `h:mm:ss`."""
    if not text:
        return None
    if decimal == "." and _PLAIN_NUMBER.fullmatch(text):
        return float(text)
    grouping = "," if decimal == "." else "."
    whole_part = text.partition(decimal)[0]
    if _GROUPED_INTEGER.fullmatch(whole_part):
        text = text.replace(grouping, "")
    seconds = 0.0
    for part in text.replace(",", ".").split(":"):
        seconds = seconds * _SECONDS_PER_MINUTE + _number(part)
    return seconds


def _sample(text: str) -> float | None:
    """Read a whole number, whose marks can only part thousands or come before zeros."""
    if not text:
        return None
    if text.isdecimal():
        return float(text)
    if _GROUPED_INTEGER.fullmatch(text):
        text = text.replace(",", "").replace(".", "")
    sample = _number(text.replace(",", "."))
    if not sample.is_integer():
        raise ValueError(text)
    return sample


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    return float(text)
