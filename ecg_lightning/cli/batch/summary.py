"""`summary.csv` and `index.html`, which have a row for each input."""

import itertools
import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ecg_lightning.cli.inputs import Input
from ecg_lightning.core.files import write_csv
from ecg_lightning.reporting.holter_clock import length
from ecg_lightning.reporting.pages import is_page, write_page

Row = dict[str, Any]

LABELLED = "labelled"
REFUSED = "refused"
UNFINISHED = "unfinished"

# `records.readers.registry` knows a summary by its first three columns.
_COLUMNS = (
    "name",
    "source",
    "status",
    "reason",
    "gravest",
    "findings",
    "caution",
    "duration_s",
    "readable_s",
    "beats",
    "v_beats",
    "s_beats",
    "mean_bpm",
    "min_bpm",
    "max_bpm",
    "af_burden",
    "lead",
    "rate_hz",
    "start_time",
    "beat_model",
    "rhythm_model",
    "notes",
    "result",
)
_HEADER = ",".join(_COLUMNS).encode() + b"\n"
_INDEX_TITLE = "ECG recordings"
_WARNING_START = "Warning: "


def row_of_result(source: Input, result: dict[str, Any], has_report: bool) -> Row:
    """Make the row of a labelled input from what its JSON file holds. Keys beyond the columns serve the index."""
    from ecg_lightning.prediction.findings import DEFINITIONS
    from ecg_lightning.reporting.holter import caution

    gravest = result["findings"][0] if result["findings"] else None
    heart_rate = result["heart_rate_bpm"] or {}
    on_unreadable = caution(result)
    warnings = [note for note in result["notes"] if note.startswith(_WARNING_START) or "SIMULATED" in note]
    return {
        "name": source.name,
        "source": str(source.path),
        "status": LABELLED,
        "gravest": gravest["name"] if gravest else None,
        "findings": "; ".join(map(_describe_finding, result["findings"])),
        "caution": " ".join(filter(None, [on_unreadable, *warnings])),
        "duration_s": round(result["duration_s"], 3),
        "readable_s": round(result["readable_s"], 3),
        "beats": result["beats"],
        "v_beats": result["beat_counts"].get("V"),
        "s_beats": result["beat_counts"].get("S"),
        **{f"{measure}_bpm": _rounded(heart_rate.get(measure), 1) for measure in ("mean", "min", "max")},
        "af_burden": _rounded(result["af_burden"], 4),
        "lead": result["lead"],
        "rate_hz": result["rate_hz"],
        "start_time": result["start_time"],
        "beat_model": result["models"]["beat"]["checkpoint"],
        "rhythm_model": result["models"]["rhythm"]["checkpoint"],
        "notes": " ".join(result["notes"]),
        "result": f"{source.name}.html" if has_report else f"{source.name}.json",
        "rank": list(DEFINITIONS).index(gravest["name"]) if gravest else len(DEFINITIONS),
        "gravest_s": gravest["total_s"] if gravest else 0,
        "is_grave": bool(gravest and gravest["grave"]),
        "on_unreadable": on_unreadable,
        "exact_mean_bpm": heart_rate.get("mean"),  # rounding twice could differ from the report
    }


def row_without_result(name: str, path: Path | str, status: str, reason: str) -> Row:
    """Make the row of an input that is `REFUSED` or `UNFINISHED`."""
    return {"name": name, "source": str(path), "status": status, "reason": reason}


def has_summary(out: Path) -> bool:
    """Tell whether a folder still holds a summary, or what the user has made of it."""
    return any(out.glob("summary*.csv"))


def write_summary(out: Path, rows: Sequence[Row], result_names: Collection[str]) -> tuple[Path, Path]:
    """Write the table and the page, under numbered names if theirs are taken, and return their paths.

    Args:
        out: The folder of the results.
        rows: A row for each input.
        result_names: The names of the results in `out`. The page does not take the place of one's report.
    """
    rows = sorted(rows, key=lambda row: row["source"])
    table = _free_path(out, "summary", ".csv", _is_summary)
    write_csv(table, _COLUMNS, ([_encodable(row.get(column)) for column in _COLUMNS] for row in rows))

    page = _free_path(out, "index", ".html", lambda path: is_page(path, _INDEX_TITLE), result_names)
    labelled = sorted((row for row in rows if row["status"] == LABELLED), key=_gravity)
    write_page(
        page,
        "index.html",
        title=_INDEX_TITLE,
        labelled=[row | {"link": quote(os.fsencode(row["result"]))} for row in labelled],
        others=[row for row in rows if row["status"] != LABELLED],
        table=table.name,
        length=length,
    )
    return table, page


def _describe_finding(finding: dict[str, Any]) -> str:
    total = length(finding["total_s"])
    extent = total if finding["count"] == 1 else f"{finding['count']:,} times, {total} in all"
    return f"{finding['name']} ({extent})"


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def _gravity(row: Row) -> tuple[int, float, bool]:
    """Among those without a finding, the ones that may hide one come first."""
    return row["rank"], -row["gravest_s"], not row["caution"]


def _free_path(
    out: Path, stem: str, suffix: str, is_ours: Callable[[Path], bool], reserved: Collection[str] = ()
) -> Path:
    """Return the file that an earlier run wrote, or else the first free one of `<stem>`, `<stem>-2` and so on."""
    unavailable = {name.casefold() for name in reserved}
    for path in sorted(out.glob(f"{stem}*{suffix}")):
        number = path.stem.removeprefix(stem)
        is_candidate = not number or (number.startswith("-") and number[1:].isdecimal())
        if is_candidate and path.stem not in unavailable and is_ours(path):
            return path
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    paths = (out / f"{name}{suffix}" for name in stems if name not in unavailable)
    return next(path for path in paths if not os.path.lexists(path))


def _is_summary(path: Path) -> bool:
    """One that a spreadsheet has saved, or that has gained a column, is the user's."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HEADER)) == _HEADER


def _encodable(value: Any) -> Any:
    """The name of a file may hold bytes that are no UTF-8. They become question marks."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value
