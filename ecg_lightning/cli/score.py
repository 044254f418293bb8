"""Score annotation files against reference ones by EC57: beats, and episodes of AF, VT and VF."""

from pathlib import Path
from typing import TYPE_CHECKING

from ecg_lightning.cli.common import Parser, command, report_error
from ecg_lightning.core.errors import EcgError, listing, require
from ecg_lightning.core.files import write_json
from ecg_lightning.core.progress import progress
from ecg_lightning.reporting.ec57 import print_ec57

if TYPE_CHECKING:
    from ecg_lightning.ec57.statistics import Span

_LEARNING_PERIOD_S = 300  # EC57 lets an algorithm learn on the first five minutes of a record
_LATEST_START_S = 1e9  # later than the end of any record; infinity could not be counted in samples


def _parser() -> Parser:
    parser = Parser("ecg-score", __doc__)
    add = parser.add_argument
    add(
        "--reference",
        type=Path,
        required=True,
        metavar="DIR",
        help="holds the records' headers and reference annotations, or is the folder of ecg-review",
    )
    add("--test", type=Path, required=True, metavar="DIR", help="holds the annotations to score, named as the records")
    add("--annotator", default="pred", metavar="EXTENSION", help="of the files to score (default: pred)")
    add("--reference_annotator", default="atr", metavar="EXTENSION", help="of the reference files (default: atr)")
    add("--records", nargs="+", metavar="RECORD", help="only these")
    add(
        "--start_s",
        type=float,
        default=_LEARNING_PERIOD_S,
        help="skip this much of each record (default: %(default)s, as EC57 does)",
    )
    add("--out", type=Path, metavar="FILE.json", help="also write every count and matrix to this file")
    add("--overwrite", action="store_true", help="replace --out")
    return parser


def _annotation_files(folder: Path, extension: str, flag: str) -> dict[str, Path]:
    """Return the folder's files with this extension, by record. `flag` is the option that chooses the extension."""
    require(folder.is_dir(), f"The folder {folder} does not exist.")
    files = [path for path in sorted(folder.iterdir()) if path.is_file()]
    suffix = "." + extension.lstrip(".")
    found = {path.stem: path for path in files if path.suffix == suffix}
    if not found:
        suffixes = sorted({path.suffix for path in files if path.suffix})
        present = listing(suffixes) or "none"
        raise EcgError(f"{folder} holds no .{extension} file (its extensions: {present}). Pass {flag}.")
    return found


def _extent(reference: Path) -> "Span | None":
    """Return the whole record of a review's annotations, which have no header beside them, or else None."""
    from ecg_lightning.databases.sources import SOURCE_SUFFIX, is_source_file, read_source, require_current_labels
    from ecg_lightning.ec57.statistics import Span

    source_file = reference.with_suffix(SOURCE_SUFFIX)
    if not is_source_file(source_file):
        return None
    require_current_labels(source_file)
    source = read_source(source_file)
    return Span(0, source.length, source.rate_hz)


@command
def main(args: list[str]) -> int:
    """Run `ecg-score`. A record that cannot be scored stops no other, but makes the exit code 1."""
    options = _parser().parse_args(args)
    require(0 <= options.start_s < _LATEST_START_S, "--start_s must be 0 or more.")
    if options.out and not options.overwrite:
        require(not options.out.exists(), f"{options.out} exists. Pass --overwrite.")
    references = _annotation_files(options.reference, options.reference_annotator, "--reference_annotator")
    tests = _annotation_files(options.test, options.annotator, "--annotator")

    from ecg_lightning.ec57.files import combine, score_record

    scores = {}
    exit_code = 0
    for name in progress(options.records or list(tests), "Scoring", "record"):
        try:
            require(name in tests, f"{options.test} has no {name}.{options.annotator}.")
            require(name in references, f"{tests[name]} has no reference in {options.reference}.")
            scores[name] = score_record(references[name], tests[name], options.start_s, _extent(references[name]))
        except (EcgError, OSError) as error:
            report_error(error)
            exit_code = 1
    if not scores:
        return exit_code

    result = combine(scores, options.start_s)
    print_ec57(result)
    unscored = sorted(references.keys() - tests.keys())
    if unscored and not options.records:
        print(f"Not scored, for lack of a test file: {listing(unscored)}.")
    if options.out:
        write_json(options.out, result)
    return exit_code
