"""What all commands share: short errors and quiet libraries."""

import argparse
import atexit
import errno
import functools
import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

from typing_extensions import override

from ecg_lightning import __version__
from ecg_lightning.core.allocator import allow_tuning
from ecg_lightning.core.errors import EcgError
from ecg_lightning.core.interrupts import Terminated
from ecg_lightning.core.shipped import headline, shipped
from ecg_lightning.core.terminal import printable

_OBJECTS_PER_COLLECTION = 100_000  # Python's own is 700


class Parser(argparse.ArgumentParser):
    """An argument parser whose complaints are short errors."""

    def __init__(self, prog: str, description: str | None, epilog: str | None = None) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, None, description, epilog, formatter_class=formatter, allow_abbrev=False)
        self.add_argument("--version", action="version", version=f"ecg-lightning {__version__}")

    @override
    def error(self, message: str) -> NoReturn:
        raise EcgError(f"{message}. See {self.prog} --help.")

    def add_trust(self) -> None:
        """Add the flag that lets a checkpoint name classes from outside this package."""
        self.add_argument(
            "--trust", action="store_true", help="import the classes that the checkpoint names, whoever wrote them"
        )


class _Console(logging.Handler):
    @override
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        tqdm.write(prefix + record.getMessage(), file=sys.stderr)


def report_error(error: EcgError | OSError) -> None:
    """Print an error as one message, without a traceback."""
    print(printable(f"Error: {error_message(error)}"), file=sys.stderr)


def error_message(error: EcgError | OSError) -> str:
    """Return what a user is told of an error."""
    message = str(error)
    if isinstance(error, OSError) and error.filename and error.strerror:
        message = f"{error.filename}: {error.strerror}."
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        message = f"{message} Make room and run this again; files that were finished are kept."
    return message


def command(run: Callable[[list[str]], int | None]) -> Callable[[Sequence[str] | None], int]:
    """Make a `main` that turns a user's mistake into a message. ECG_DEBUG=1 keeps the traceback."""

    @functools.wraps(run)
    def main(args: Sequence[str] | None = None) -> int:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal that lacks a sign is no reason to fail
            sys.stdout.reconfigure(errors="replace")
        log = logging.getLogger("ecg_lightning")
        console = _Console()
        log.setLevel(logging.INFO)
        log.addHandler(console)
        # A filter, because Lightning sets its own level when it is imported.
        for name in ("pytorch.utilities.rank_zero", "fabric.utilities.rank_zero", "fabric.utilities.distributed"):
            logging.getLogger(f"lightning.{name}").addFilter(_is_warning)
        if args is None:  # it runs as a program, and has the process to itself
            allow_tuning()
            atexit.register(gc.freeze)  # which spares it a search for garbage when it ends
        words = sys.argv[1:] if args is None else [str(arg) for arg in args]
        try:
            return run(words) or 0
        except (EcgError, OSError) as error:
            if os.environ.get("ECG_DEBUG"):
                raise
            report_error(error)
            return 1
        except KeyboardInterrupt as interrupt:
            print(f"Interrupted. {interrupt}".strip(), file=sys.stderr)
            return 128 + (signal.SIGTERM if isinstance(interrupt, Terminated) else signal.SIGINT)
        finally:
            log.removeHandler(console)

    return main


def _is_warning(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING


@contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """Spare a short command most searches for garbage among the many objects that its imports make."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def allow_local_classes() -> None:
    """Let `class_path` name a module in the working folder, as it could under `python -m`."""
    if "" not in sys.path:
        sys.path.append("")


def list_shipped(title: str, subfolder: str) -> None:
    """Print the names of the shipped configs in a subfolder, each with its first line."""
    print(f"{title}:")
    configs = shipped(subfolder)
    width = max(map(len, configs), default=0)
    for name, path in configs.items():
        print(f"  {name:<{width}}  {headline(path)}")
