"""The known file formats: opening a recording in any of them, and finding recordings in a folder."""

import importlib
import pkgutil
import re
import warnings
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.records import readers
from ecg_lightning.records.readers import table
from ecg_lightning.records.readers.base import HEAD_BYTES, Format
from ecg_lightning.records.readers.gzipped import GZIP_SUFFIX, gzipped
from ecg_lightning.records.recording import NotARecordingError, ReadOptions, Recording
from ecg_lightning.records.wfdb_header import HEADER_SUFFIX

# This package's own results, and the texts that come with a database.
_NOT_RECORDINGS = (".beats.csv", ".rhythm.csv", ".events.csv", "sha256sums.txt", "readme.txt", "license.txt")

PATIENT_TABLE = "patients.csv"
"""The file in which a user says whose each recording of a folder is."""

# The start of ecg-predict's summary.csv, also as a spreadsheet saves it.
_SUMMARY_HEADER = re.compile(rb"\W*name\W+source\W+status\W")
# Other files end so too, such as WFDB annotations, so their contents must be recognised.
_SHARED_SUFFIXES = (".ecg", ".json", ".rec", ".xml")
_ENTRY_POINT_GROUP = "ecg_lightning.formats"


def _built_in_formats() -> list[Format]:
    names = [f"{readers.__name__}.{module.name}" for module in pkgutil.iter_modules(readers.__path__)]
    modules = [importlib.import_module(name) for name in sorted(names)]
    return [module.FORMAT for module in modules if hasattr(module, "FORMAT")]


_BUILT_IN_FORMATS = _built_in_formats()

FORMATS = list(_BUILT_IN_FORMATS)
"""Every known format. Where two claim one suffix, the later one reads it."""


def register_format(file_format: Format) -> None:
    """Add a format to those that this process can label and train on. It wins over earlier ones with its suffixes."""
    require(isinstance(file_format, Format), f"A reader must be a Format, not a {type(file_format).__name__}.")
    FORMATS.append(file_format)


def has_uninstalled_formats() -> bool:
    """Tell whether `register_format` was given a format that a new process would not know."""
    known_to_all = [*_BUILT_IN_FORMATS, *_register_installed_formats()]
    return any(file_format not in known_to_all for file_format in FORMATS)


def open_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """Open one lead of a raw recording, in any format that `ecg-predict --help` lists.

    Args:
        path: The file. A WFDB record may be named without an extension, or by any of its files.
        options: The lead to take, and what the file may not say of itself.
    """
    path = main_file(Path(path))
    require(path.exists() or not path.is_symlink(), f"{path} is a link to a file that does not exist.")
    require(path.is_file(), f"{path} does not exist.")
    if _is_summary(path):
        raise NotARecordingError(f"{path} is a summary of ecg-predict, not a recording.")
    file_format = format_of(path) or _format_of_unknown_text(path)
    require(path.stat().st_size, f"{path} is empty.")
    options = options or ReadOptions()

    @cache
    def open_lead(preferred: tuple[str, ...]) -> Recording:
        return file_format.open(path, replace(options, lead=None, preferred=preferred, second_lead=False))

    return replace(file_format.open(path, options), open_lead=open_lead)


def format_of(path: Path) -> Format | None:
    """Return the format that claims the longest ending of a file's name, or else recognises its contents, or None."""
    by_suffix = _formats_by_suffix()
    ending = "".join(path.suffixes).lower()
    suffix = max((suffix for suffix in by_suffix if ending.endswith(suffix)), key=len, default="")
    if suffix:
        file_format = by_suffix[suffix]
        must_recognise = suffix in _SHARED_SUFFIXES and file_format.recognises and path.is_file()
        if not must_recognise:
            return file_format
    packed_suffix = Path(path.stem).suffix.lower()
    if ending.endswith(GZIP_SUFFIX) and packed_suffix in by_suffix.keys() - {HEADER_SUFFIX}:
        return gzipped(by_suffix[packed_suffix])
    return _recognised_format(path)


def main_file(path: Path) -> Path:
    """Return the file that stands for a recording of several files, such as a WFDB header, or else `path` itself."""
    # Later formats come first, as in reading. So a .mat file with a WFDB header is that record's signal file.
    for suffix, file_format in reversed(_formats_by_suffix().items()):
        if file_format.parts is None:
            continue
        with_suffix_added = path.with_name(path.name + suffix)
        if _is_file(with_suffix_added):
            return with_suffix_added
        sibling = path.with_suffix(suffix)
        if _is_file(sibling) and (format_of(path) is None or path in files_of(sibling)):
            return sibling
    return path


def files_of(path: Path) -> list[Path]:
    """Return all the files of a recording, with its main file `path` first. If that cannot be read, it is alone."""
    file_format = format_of(path)
    try:
        parts = file_format.parts(path) if file_format and file_format.parts else []
        return [path, *(part for part in parts if "\0" not in str(part))]  # a damaged header may name anything
    except Exception:  # opening it will say what is wrong, and must stop no other file
        return [path]


def recordings_in(folder: Path, with_broken_links: bool = False) -> list[Path]:
    """Return the main file of each recording in a folder and its subfolders, in order of name.

    `with_broken_links` adds the links that are named like a recording but lead nowhere, as to a disk that is gone.
    """
    found = []
    parts: set[Path] = set()
    for path in sorted(folder.rglob("[!.]*")):
        name = path.name.lower()
        is_other_file = name.endswith(_NOT_RECORDINGS) or name == PATIENT_TABLE or _is_summary(path)
        if is_other_file or not format_of(path):
            continue
        if path.is_file() or (with_broken_links and not path.exists()):
            found.append(path)
            parts.update(files_of(path)[1:])
    return [path for path in found if path not in parts]


def known_suffixes() -> str:
    """List the suffixes of all formats, for a message."""
    return ", ".join(_formats_by_suffix())


def describe_formats() -> str:
    """List all formats by name and suffix, one a line, for a help text."""
    return "\n".join(f"  {file_format.name} ({', '.join(file_format.suffixes)})" for file_format in _formats())


def _is_summary(path: Path) -> bool:
    head = _head(path) if path.name.lower().startswith("summary") else b""
    return bool(_SUMMARY_HEADER.match(head.replace(b"\0", b"")))  # UTF-16 has a zero beside each letter


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a suffix has made the name too long
        return False


def _head(path: Path) -> bytes:
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError:  # any file of a folder comes here, also those that the user may not read
        return b""


def _recognised_format(path: Path) -> Format | None:
    head = _head(path)
    if not head:
        return None
    recognising = (found for found in reversed(_formats()) if found.recognises and found.recognises(head))
    return next(recognising, None)


def _format_of_unknown_text(path: Path) -> Format:
    """Loggers call their tables .log, .dat, .lvm and much else. So do other programs, so folders are not searched."""
    with path.open("rb") as file:
        if not table.starts_as_a_table(file.read(HEAD_BYTES)):
            raise _unknown_format_error(path)
    return table.FORMAT


def _unknown_format_error(path: Path) -> EcgError:
    claimant = _formats_by_suffix().get(path.suffix.lower())
    if claimant:
        return EcgError(f"{path} is of no known format. Of {path.suffix} files, only {claimant.name} can be read.")
    return EcgError(f"{path} is of no known format. Known: {known_suffixes()}.")


def _formats_by_suffix() -> dict[str, Format]:
    return {suffix.lower(): file_format for file_format in _formats() for suffix in file_format.suffixes}


def _formats() -> list[Format]:
    _register_installed_formats()
    return FORMATS


@cache
def _register_installed_formats() -> list[Format]:
    """This waits for the first use, because a reader's module imports this package."""
    installed = []
    for entry_point in entry_points(group=_ENTRY_POINT_GROUP):
        try:
            file_format = entry_point.load()
            register_format(file_format)
            installed.append(file_format)
        except Exception as error:  # a broken reader must not stop the others
            warnings.warn(f"The reader {entry_point.value} was not loaded: {error!r}", stacklevel=1)
    return installed
