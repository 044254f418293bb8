"""The error that users can put right, and checks that raise it."""

import difflib
from collections.abc import Iterable


class EcgError(Exception):
    """Bad input. The message names the cause and the remedy; commands print it without a traceback."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise EcgError(message)


def require_positive(**values: float | None) -> None:
    """Check named settings; None stands for a setting that is switched off."""
    for name, value in values.items():
        require(value is None or 0 < value < float("inf"), f"{name} must be above 0, not {value}.")


def require_fraction(**values: float) -> None:
    for name, value in values.items():
        require(0 <= value < 1, f"{name} must be at least 0 and below 1, not {value}.")


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short where there are many."""
    words = [str(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean '{close[0]}'?" if close else ""
