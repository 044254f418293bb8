"""Find and label the beats and rhythms of raw recordings. Not a diagnosis."""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ecg_lightning.cli.common import Parser, allow_local_classes, command, rare_garbage_collection
from ecg_lightning.cli.inputs import add_input_arguments, empty_folder_error, find_inputs, read_options_of
from ecg_lightning.core.errors import require, require_positive
from ecg_lightning.core.interrupts import interrupted_by_sigterm
from ecg_lightning.core.terminal import printable
from ecg_lightning.records.readers.registry import describe_formats

if TYPE_CHECKING:
    from ecg_lightning.cli.batch.run import Batch
    from ecg_lightning.prediction import Predictor

_HOW_TO_GO_ON = "Finished files are kept. To go on, run the same command with --resume."


def _parser() -> Parser:
    parser = Parser("ecg-predict", __doc__, epilog=f"formats:\n{describe_formats()}")
    add_input_arguments(parser)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR")
    add(
        "--ckpt",
        action="append",
        default=[],
        help="a checkpoint or .onnx file in place of a bundled model; twice for both",
    )
    add("--no_report", action="store_true", help="write no <name>.html, which is faster")
    add("--jobs", type=int, metavar="N", help="how many files to label at once (default: one for each core)")
    add("--resume", action="store_true", help="skip the files that an earlier run finished with the same settings")
    add("--overwrite", action="store_true", help="replace results that --out holds")
    parser.add_trust()
    return parser


def _load_predictor(options: argparse.Namespace) -> "Predictor":
    from ecg_lightning.prediction import Predictor

    allow_local_classes()
    return Predictor(options.ckpt, options.trust)


def _make_batch(options: argparse.Namespace) -> "Batch":
    from ecg_lightning.cli.batch.fingerprints import settings_checksum
    from ecg_lightning.cli.batch.labeller import Labeller
    from ecg_lightning.cli.batch.out_folder import OutFolder
    from ecg_lightning.cli.batch.run import Batch

    read_options = read_options_of(options)
    inputs, empty_folders = find_inputs(options.inputs, options.out)
    out = OutFolder(options.out, options.overwrite, options.resume)
    labeller = Labeller(read_options, partial(_load_predictor, options), options.out, not options.no_report)
    batch = Batch(inputs, out, labeller, settings_checksum(read_options, options.ckpt))
    for folder in empty_folders:
        batch.refuse(folder.name, folder, str(empty_folder_error(folder)))
    return batch


def _conclude(batch: "Batch") -> None:
    """Write the summary. It is mentioned unless it only repeats the lines on a lone file."""
    written = batch.summarise()
    if written and (batch.counts.total() > 1 or batch.has_skipped):
        table, page = written
        counts = ", ".join(f"{count:,} {status}" for status, count in sorted(batch.counts.items()))
        print(printable(f"{counts} -> {page} and {table}"))


@command
def main(args: list[str]) -> int:
    """Run `ecg-predict`, and return 1 if any input was not labelled."""
    options = _parser().parse_args(args)
    require(options.out.is_dir() or not options.out.exists(), f"{options.out} is a file. --out needs a folder.")
    require_positive(**{"--jobs": options.jobs})
    try:
        with interrupted_by_sigterm(), rare_garbage_collection():
            batch = _make_batch(options)
            try:
                batch.run(options.jobs)
            finally:
                _conclude(batch)
    except KeyboardInterrupt as interrupt:
        interrupt.args = (_HOW_TO_GO_ON,)
        raise
    require(batch.counts, "No input holds a recording.")
    return 1 if batch.has_refused else 0
