"""Check and correct the labels of recordings, on a page that only this machine can open."""

import argparse
import signal
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ecg_lightning.cli.common import Parser, allow_local_classes, command, report_error
from ecg_lightning.cli.inputs import Input, add_input_arguments, find_inputs, read_options_of, renamed
from ecg_lightning.core.errors import EcgError, require
from ecg_lightning.core.terminal import printable

if TYPE_CHECKING:
    from ecg_lightning.review import Review, ReviewFolder


def _parser() -> Parser:
    parser = Parser("ecg-review", __doc__)
    add_input_arguments(parser)
    add = parser.add_argument
    add(
        "--out", type=Path, required=True, metavar="DIR", help="where the review is kept; it may be ecg-predict's --out"
    )
    add(
        "--ckpt", action="append", default=[], help="a beat or rhythm model in place of the bundled one; twice for both"
    )
    add("--port", type=int, default=0, metavar="N", help="the port on 127.0.0.1 (default: 0, which picks a free one)")
    add("--no_browser", action="store_true", help="print the page's address, and open no browser")
    add("--report_only", action="store_true", help="write the label files and the corrected reports, and serve no page")
    parser.add_trust()
    return parser


def _open_each(folder: "ReviewFolder", options: argparse.Namespace, take: Callable[["Review"], None]) -> list[str]:
    """Hand the review of each input to `take`, which is to close it. Return what is wrong with the other inputs."""
    read_options = read_options_of(options)
    inputs, empty_folders = find_inputs(options.inputs, options.out)
    refused = [printable(f"{empty} holds no recording.") for empty in empty_folders]
    taken = 0
    for source in _with_earlier_names(inputs, options.out):
        try:
            review = folder.open(source.path, read_options, source.name)
            _describe(review)
            take(review)
            taken += 1
        except Exception as error:  # whatever is wrong with one input, the others can be reviewed
            if source.is_passed_by(error):
                print(printable(f"Passed by: {error}"))
                continue
            known = error if isinstance(error, EcgError | OSError) else EcgError(f"{source.path} failed: {error!r}")
            report_error(known)
            refused.append(printable(str(known)))
    require(taken or refused, "No input holds a recording.")
    return refused


def _with_earlier_names(inputs: list[Input], out: Path) -> list[Input]:
    """Keep the names that files have in --out. Those of like-named files would shift when another is added."""
    from ecg_lightning.cli.batch.out_folder import OutFolder
    from ecg_lightning.review.folder import names_of_reviews

    paths = [source.path for source in inputs]
    names = names_of_reviews(out, paths)
    taken = set(names.values())
    predicted = OutFolder(out, overwrite=False, resume=False).earlier_names(paths)
    return renamed(inputs, {path: name for path, name in predicted.items() if name not in taken} | names)


def _describe(review: "Review") -> None:
    status = review.status()
    beats = sum(status["beat_counts"].values())
    print(printable(f"{review.name}: {beats:,} beats, {status['beats_confirmed']:,} of them confirmed"), flush=True)
    for note in review.notes:
        if note.startswith("Warning"):
            print(printable(f"  {note}"))


def _write_report(review: "Review") -> None:
    with review:
        print(printable(f"  -> {review.write_report()}"))


def _serve(folder: "ReviewFolder", options: argparse.Namespace) -> list[str]:
    from ecg_lightning.review.web.server import ReviewServer
    from ecg_lightning.review.web.workspace import Workspace

    with ReviewServer(options.port) as server, Workspace(folder, read_options_of(options)) as workspace:
        workspace.refused = _open_each(folder, options, workspace.add)
        if not len(workspace):
            return workspace.refused
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it writes the label files too
        with suppress(KeyboardInterrupt):
            print(f"Review at {server.address}\nEvery change is saved at once. Stop with Ctrl-C.", flush=True)
            if not options.no_browser:  # a browser in the terminal would not return
                threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
            server.serve(workspace)
    print(printable(f"The labels are in {folder.out}, which ecg-fit and ecg-test take as it is."))
    return workspace.refused


@command
def main(args: list[str]) -> int:
    """Run `ecg-review`, and return 1 if any input could not be reviewed."""
    options = _parser().parse_args(args)
    from ecg_lightning.review import ReviewFolder

    allow_local_classes()
    with ReviewFolder(options.out, options.ckpt, options.trust) as folder:
        refused = _open_each(folder, options, _write_report) if options.report_only else _serve(folder, options)
    return 1 if refused else 0
