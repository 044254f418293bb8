"""Progress bars."""

import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

T = TypeVar("T")

_DELAY_S = 1
_REFRESH_S = 0.5
_REFRESH_IN_A_LOG_S = 60


def refresh_s() -> float:
    """Return the seconds between a bar's redrawings. A log file keeps every one of them, so it gets few."""
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    return _REFRESH_S if is_watched else _REFRESH_IN_A_LOG_S


def above_bars() -> AbstractContextManager[object]:
    """Return a context in which to print while a bar may be showing. In a log, it does not draw the bar again."""
    from tqdm.auto import tqdm

    return tqdm.external_write_mode() if sys.stderr.isatty() else nullcontext()


def progress(items: Iterable[T], title: str, unit: str, total: int | None = None, at_once: bool = False) -> Iterable[T]:
    """Iterate with a bar on stderr, which appears only once the work has taken a second.

    With `at_once`, a terminal shows it from the start. A loop that prints `above_bars` needs that, because tqdm does
    not erase a bar that was drawn before its time.
    """
    from tqdm.auto import tqdm  # only now, so that --help stays quick

    delay_s = 0 if at_once and sys.stderr.isatty() else _DELAY_S
    return tqdm(items, desc=title, unit=unit, total=total, delay=delay_s, mininterval=refresh_s(), leave=False)
