"""The recordings that a command is given: the flags for reading them, and finding, naming and opening them."""

import argparse
import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecg_lightning.cli.common import Parser, report_error
from ecg_lightning.core.errors import EcgError, listing
from ecg_lightning.core.terminal import printable
from ecg_lightning.records import ReadOptions, Recording, open_recording
from ecg_lightning.records.readers.registry import files_of, known_suffixes, main_file, recordings_in
from ecg_lightning.records.recording import NotARecordingError

_MOST_FILES_NAMED = 30


@dataclass(frozen=True)
class Input:
    """A file that is taken for a recording.

    Attributes:
        name: The start of its results' names. It differs from those of the other inputs in more than letter case.
        path: The file, or the main one of a recording that has several.
        is_named: Whether the user named the file itself, and not only its folder.
    """

    name: str
    path: Path
    is_named: bool

    def open(self, options: ReadOptions) -> Recording:
        """Open the recording. Whatever goes wrong is raised as an `EcgError` or an `OSError`."""
        try:
            return open_recording(self.path, options)
        except (EcgError, OSError):
            raise
        except Exception as error:
            raise EcgError(f"{self.path} was not read: {error!r}") from error

    def is_passed_by(self, error: Exception) -> bool:
        """Tell whether an error of `open` only means that a folder holds more than recordings, such as labels."""
        return isinstance(error, NotARecordingError) and not self.is_named


def add_input_arguments(parser: Parser) -> None:
    """Add the inputs, and the flags that say how to read them."""
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="files, or folders of them")
    add("--fs", type=float, metavar="HZ", help="the sampling rate, for files that do not give it")
    add("--lead", metavar="NAME", help="a channel's name, or its number from 1 (default: the ECG)")
    add("--unit", help="V, mV or uV, for files that do not give it")
    add("--gain", type=float, help="counts per mV, for files of raw counts")
    add("--decimal", choices=[".", ","], metavar="MARK", help="a table's decimal mark, where that is unclear")


def read_options_of(options: argparse.Namespace) -> ReadOptions:
    """Return what the flags of `add_input_arguments` say."""
    return ReadOptions(options.fs, options.lead, options.unit, options.gain, options.decimal)


def find_inputs(given: Sequence[Path], out: Path) -> tuple[list[Input], list[Path]]:
    """Find and name the recordings among files and folders. Print which files are passed by.

    Args:
        given: The files and folders of the command line.
        out: The folder of the results, whose files are not mentioned.

    Returns:
        Each recording once, and the folders that hold none. An error has been printed for each of those.
    """
    paths, empty_folders = _find_recordings(given)
    for folder in empty_folders:
        report_error(empty_folder_error(folder))
    used = {_real(file) for path in paths for file in files_of(path)}
    for folder in filter(Path.is_dir, given):
        _name_files_passed_by(folder, used, out)
    named_files = {_real(path) for path in given}
    inputs = [Input(_stem(path), path, _real(path) in named_files) for path in paths]
    return renamed(inputs, {}), empty_folders


def empty_folder_error(folder: Path) -> EcgError:
    """Return the error for a folder without recordings."""
    return EcgError(f"{folder} holds no recording: no file ends in {known_suffixes()}.")


def renamed(inputs: Sequence[Input], fixed: Mapping[Path, str], reserved: Iterable[str] = ()) -> list[Input]:
    """Name each input after its file. The second of a name, in any letter case, is `<name>-2`.

    Args:
        inputs: The inputs. Their present names do not matter.
        fixed: The names that some of them must get, by their paths.
        reserved: Names that the others must not get.
    """
    stems = {_stem(source.path).casefold() for source in inputs}
    taken = {name.casefold() for name in (*fixed.values(), *reserved)}
    numbers: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(2))
    named = []
    for source in inputs:
        stem = _stem(source.path)
        name = fixed.get(source.path, stem)
        if source.path not in fixed and name.casefold() in taken:
            numbered = (f"{stem}-{number}" for number in numbers[stem.casefold()])
            name = next(new for new in numbered if new.casefold() not in taken and new.casefold() not in stems)
        taken.add(name.casefold())
        named.append(replace(source, name=name))
    return named


def _find_recordings(inputs: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return the main file of each recording, once, and the folders that hold no recording."""
    by_real_path = {}
    empty_folders = []
    for given in inputs:
        found = recordings_in(given, with_broken_links=True) if given.is_dir() else [main_file(given)]
        if not found:
            empty_folders.append(given)
        for path in found:
            by_real_path[_real(path)] = path
    return list(by_real_path.values()), empty_folders


def _name_files_passed_by(folder: Path, used: set[Path], out: Path) -> None:
    """Say which files of a folder belong to no recording. Hidden files and the results are left unsaid."""
    results = _real(out)
    holds_results = results != _real(folder) and results.is_relative_to(_real(folder))
    passed_by = []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        is_hidden = any(part.startswith(".") for part in name.parts)
        is_result = holds_results and _real(path).is_relative_to(results)
        if is_hidden or is_result or not path.is_file():
            continue
        if used.isdisjoint({_real(path), _real(main_file(path))}):
            passed_by.append(name)
    if passed_by:
        names = listing(passed_by, _MOST_FILES_NAMED)
        print(
            printable(f"Passed by {len(passed_by):,} file(s) in {folder}, as no recordings of a known format: {names}")
        )


def _real(path: Path) -> Path:
    """`Path.resolve` raises an error for a loop of links."""
    return Path(os.path.realpath(path))


def _stem(path: Path) -> str:
    """Return a file's name without its suffix, which may be double, as `.csv.gz` is."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
