"""Find and label the beats and rhythms of raw recordings. Not a diagnosis."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecg_lightning.cli.common import Parser, allow_local_classes, command, report_error
from ecg_lightning.cli.inputs import Input, add_input_arguments, find_inputs, read_options_of
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.terminal import printable
from ecg_lightning.records import ReadOptions, Recording
from ecg_lightning.records.readers.registry import describe_formats, format_of

if TYPE_CHECKING:
    from ecg_lightning.prediction import Predictor

_EVENTS_HEADER = b"start_s,end_s,kind,bpm,confidence"


def _parser() -> Parser:
    parser = Parser("ecg-predict", __doc__, epilog=f"formats:\n{describe_formats()}")
    add_input_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR")
    add(
        "--ckpt", action="append", default=[], help="a beat or rhythm model in place of the bundled one; twice for both"
    )
    add("--no_report", action="store_true", help="write no <name>.html, which is faster")
    add("--overwrite", action="store_true", help="replace results that --out holds")
    parser.add_trust()
    return parser


def _open(source: Input, read_options: ReadOptions, options: argparse.Namespace) -> Recording:
    """Open a recording and say what it holds."""
    result = options.out / f"{source.name}.json"
    require(not (result.exists() and format_of(result)), f"{result} is a recording. Choose another --out.")
    require(options.overwrite or not result.exists(), f"{result} exists. Choose another --out, or pass --overwrite.")
    # Devices and laboratories keep event lists of their own under this name.
    events = options.out / f"{source.name}.events.csv"
    is_foreign = events.is_file() and not events.read_bytes().startswith(_EVENTS_HEADER)
    require(not is_foreign, f"{events} is no result of ecg-predict. Move it, or choose another --out.")
    recording = source.open(read_options)
    contents = f"lead {recording.lead}, {recording.rate_hz:g} Hz, {recording.duration_s:,.1f} s"
    print(printable(f"{recording.source}: {contents}"))
    for note in recording.notes:
        print(printable(f"  Note: {note}"))
    return recording


def _load_predictor(options: argparse.Namespace) -> "Predictor":
    from ecg_lightning.prediction import Predictor

    allow_local_classes()
    return Predictor(options.ckpt, options.trust)


def _label(source: Input, recording: Recording, predictor: "Predictor", out: Path, report: bool) -> bool:
    """Label a recording and write its results. Return whether that worked."""
    from ecg_lightning.prediction import write_outputs

    try:
        result = write_outputs(out, source.name, recording, predictor(recording), predictor, report)
        for note in result["notes"]:
            if note not in recording.notes:
                print(printable(f"  Note: {note}"))
        print(f"  {_findings(result)}")
        print(printable(f"  {_conclusion(result)} -> {out / source.name}.{'html' if report else 'json'}"))
    except Exception as error:
        report_error(EcgError(f"{source.path} was not labelled: {error}"))
        return False
    return True


def _findings(result: dict[str, Any]) -> str:
    """Name the findings, with the gravest first."""
    from ecg_lightning.reporting.holter import caution
    from ecg_lightning.reporting.holter_clock import length

    parts = []
    for finding in result["findings"]:
        total = length(finding["total_s"])
        extent = total if finding["count"] == 1 else f"{finding['count']:,} times, {total} in all"
        parts.append(f"{finding['name']} ({extent})")
    sentences = [f"Found: {'; '.join(parts)}." if parts else None, caution(result)]
    return " ".join(filter(None, sentences)) or "No event found in the readable signal."


def _conclusion(result: dict[str, Any]) -> str:
    counts = ", ".join(f"{name} {count:,}" for name, count in result["beat_counts"].items())
    parts = [f"{result['beats']:,} beats ({counts})" if result["beats"] else "no beats"]
    if result["heart_rate_bpm"]:
        parts.append(f"{result['heart_rate_bpm']['mean']:.0f} a minute")
    if result["af_burden"] is not None:
        parts.append(f"AF {result['af_burden']:.1%}")
    parts.append(f"unreadable {result['unreadable_s'] / result['duration_s']:.1%}")
    return "; ".join(parts)


@command
def main(args: list[str]) -> int:
    """Run `ecg-predict`, and return 1 if any input was not labelled."""
    options = _parser().parse_args(args)
    require(options.out.is_dir() or not options.out.exists(), f"{options.out} is a file. --out needs a folder.")
    read_options = read_options_of(options)
    inputs, empty_folders = find_inputs(options.inputs, options.out)
    failures = len(empty_folders)
    predictor = None
    for source in inputs:
        # Whatever is wrong with one input is reported, so that the others finish.
        try:
            recording = _open(source, read_options, options)
        except (EcgError, OSError) as error:
            if source.is_passed_by(error):
                print(printable(f"Passed by: {error}"))
            else:
                report_error(error)
                failures += 1
            continue
        # The models load only now, so that bad input is refused at once.
        predictor = predictor or _load_predictor(options)
        if not _label(source, recording, predictor, options.out, not options.no_report):
            failures += 1
    require(predictor or failures, "No input holds a recording.")
    return 1 if failures else 0
