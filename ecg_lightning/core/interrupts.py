"""Stopping cleanly on Ctrl-C and SIGTERM."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


class Terminated(KeyboardInterrupt):
    """The process got SIGTERM."""


@contextmanager
def interrupted_by_sigterm() -> Iterator[None]:
    """Let SIGTERM raise `Terminated` in the block, so that it is cleaned up as after Ctrl-C."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        raise Terminated

    with _handled(signal.SIGTERM, interrupt):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block has ended. It should be short."""
    received = []

    def hold_back(number: int, frame: FrameType | None) -> None:
        received.append(number)

    try:
        with _handled(signal.SIGINT, hold_back), _handled(signal.SIGTERM, hold_back):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


@contextmanager
def _handled(number: int, handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    previous = signal.getsignal(number)
    # Only the main thread gets signals. A handler that Python did not set reads as None, and cannot be put back.
    if threading.current_thread() is not threading.main_thread() or previous in (signal.SIG_IGN, None):
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)
