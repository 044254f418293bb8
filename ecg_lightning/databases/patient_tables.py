"""Finding a folder's table of patients. That of a review may lie with its recordings, and names them as they lie."""

from pathlib import Path, PurePosixPath

from ecg_lightning.core.errors import listing, require
from ecg_lightning.databases.record_tables import record_name
from ecg_lightning.databases.sources import read_source, source_files_in
from ecg_lightning.records.readers.registry import PATIENT_TABLE


def find_patient_table(folder: Path) -> Path | None:
    """Return `patients.csv` in the folder or else, for a review, the one that lies with its recordings."""
    if (folder / PATIENT_TABLE).is_file():
        return folder / PATIENT_TABLE
    recordings = [read_source(file).path for file in source_files_in(folder).values()]
    tables = sorted({table for path in recordings if (table := _table_above(path, folder.resolve()))})
    require(
        len(tables) <= 1,
        f"The recordings of {folder} have several tables of patients: {listing(tables)}. Join them into "
        f"{folder / PATIENT_TABLE}.",
    )
    return tables[0] if tables else None


def spellings_of_reviewed(record: str, recording: Path) -> list[str]:
    """Return the names under which a table may list a reviewed record, from the most to the least particular.

    A review calls `a/day.edf` and `b/day.edf` `day` and `day-2`, and the user's table calls them `a/day` and `b/day`.
    """
    parts = PurePosixPath(record_name(recording.as_posix())).parts
    *with_folders, bare_name = (PurePosixPath(*parts[first:]).as_posix() for first in range(len(parts)))
    return [*with_folders, record, bare_name]


def _table_above(recording: Path, review: Path) -> Path | None:
    """Look from the recording's folder upwards, as far as the folder that holds the review too."""
    for folder in recording.parents:
        if (folder / PATIENT_TABLE).is_file():
            return folder / PATIENT_TABLE
        if review.is_relative_to(folder):
            break
    return None
