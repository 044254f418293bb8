"""Listening on this machine's own address, until the process is told to stop."""

import gc
import secrets
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import uvicorn

from ecg_lightning.core.allocator import release_free_memory
from ecg_lightning.core.errors import EcgError
from ecg_lightning.review.web.app import make_app
from ecg_lightning.review.web.guard import Guard
from ecg_lightning.review.web.workspace import Workspace

_LOOPBACK = "127.0.0.1"
_TOKEN_BYTES = 16
_SHUTDOWN_S = 10
# Each NumPy call hands Python's lock to the thread that writes the label files. By default that keeps it for 5 ms.
_SWITCH_INTERVAL_S = 0.0002


class ReviewServer:
    """Takes a port at once, so that a busy one is refused before any labelling. `with` gives it back.

    Args:
        port: The port. 0 picks a free one.

    Attributes:
        address: The page's address, with a token that is new at every start.
    """

    def __init__(self, port: int) -> None:
        try:
            self._socket = socket.create_server((_LOOPBACK, port))
        except (OSError, OverflowError) as error:
            raise EcgError(f"Port {port} cannot be used ({error}). Pass --port 0 for a free one.") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)  # or each answer would wait 40 ms
        self._host = f"{_LOOPBACK}:{self._socket.getsockname()[1]}"
        self._token = secrets.token_hex(_TOKEN_BYTES)
        self.address = f"http://{self._host}/{self._token}/"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._socket.close()

    def serve(self, workspace: Workspace) -> None:
        """Answer requests until SIGINT or SIGTERM comes, which is raised again once they are finished."""
        config = uvicorn.Config(
            Guard(make_app(workspace, self._token), self._host, self._token),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_SHUTDOWN_S,
        )
        with _without_long_stalls():
            uvicorn.Server(config).run([self._socket])


@contextmanager
def _without_long_stalls() -> Iterator[None]:
    """Keep work in other threads from holding up a window."""
    usual_interval_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.collect()
    release_free_memory()  # of the labelling
    gc.freeze()  # a full collection stops all threads, and takes 100 ms to go through the libraries' objects
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(usual_interval_s)
