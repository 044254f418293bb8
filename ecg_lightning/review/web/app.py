"""The addresses that the page uses, and what each answers."""

from collections.abc import Awaitable, Callable
from http import HTTPStatus
from importlib.resources import files
from pathlib import PurePath
from typing import Any

import msgspec
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Mount, Route

from ecg_lightning.core.errors import EcgError
from ecg_lightning.core.terminal import printable
from ecg_lightning.review.review import StaleRevisionError
from ecg_lightning.review.web import family_views, messages, views
from ecg_lightning.review.web.guard import refusal
from ecg_lightning.review.web.traces import nearest_peak
from ecg_lightning.review.web.workspace import OpenReview, Workspace

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"

_Endpoint = Callable[[Request], Awaitable[Response]]
_Answer = Callable[[OpenReview, Any], object]


def make_app(workspace: Workspace, token: str) -> Starlette:
    """Return the application, with every address under `/<token>/`. Put a `Guard` before it."""

    def route(path: str, answer: _Answer, asked: type = messages.Message, method: str = "GET") -> Route:
        endpoint = _endpoint(workspace, answer, asked)
        return Route(f"/api/recordings/{{number:int}}/{path}", endpoint, methods=[method])

    def list_recordings(_: Request) -> Response:
        return _json({"recordings": workspace.listing(), "refused": workspace.refused})

    routes = [
        *_page_routes(),
        Route("/api/recordings", list_recordings),
        route("facts", lambda opened, _: views.facts_view(opened.review, opened.leads)),
        route("status", lambda opened, _: opened.status()),
        route("overview", lambda opened, _: views.overview_view(opened.review.state)),
        route("least-sure", lambda opened, _: views.least_sure_view(opened.review.state)),
        route("families", lambda opened, _: opened.review.families()),
        route("window", _of_signal(views.window_view), messages.WindowQuery),
        route("shape", _of_signal(family_views.shape_view), messages.ShapeQuery),
        route("members", _of_signal(family_views.members_view), messages.MembersQuery),
        route("decisions", _decide, messages.Decision, "POST"),
        route("report", _write_report, method="POST"),
        route("report", _read_report),
    ]
    handled = (HTTPException, msgspec.DecodeError, UnicodeError, RecursionError, ClientDisconnect, EcgError, OSError)
    handlers = dict.fromkeys((*handled, Exception), _refuse)
    return Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers)


def _page_routes() -> list[Route]:
    """Give each of the page's files an address of its own, so that no request ever names a path on disk."""

    def route(path: str, content: bytes, media_type: str) -> Route:
        return Route(path, lambda _: Response(content, media_type=media_type))

    return [
        route("/" if file.name == "index.html" else f"/{file.name}", file.read_bytes(), _MEDIA_TYPES[suffix])
        for file in (files(__package__) / "page").iterdir()
        if (suffix := PurePath(file.name).suffix) in _MEDIA_TYPES
    ]


def _endpoint(workspace: Workspace, answer: _Answer, asked: type) -> _Endpoint:
    """Check a request against its type, and work out the answer in a thread."""

    def respond(number: int, message: object) -> Response:
        with workspace.using(number) as opened:
            content = answer(opened, message)
        return content if isinstance(content, Response) else _json(content)

    async def endpoint(request: Request) -> Response:
        if request.method == "POST":
            message: object = msgspec.json.decode(await request.body(), type=asked)
        else:
            message = msgspec.convert(dict(request.query_params), asked, strict=False)
        return await run_in_threadpool(respond, request.path_params["number"], message)

    return endpoint


def _of_signal(view: Callable[..., object]) -> _Answer:
    return lambda opened, query: view(opened.review.state, opened.leads, query)


def _decide(opened: OpenReview, decision: messages.Decision) -> dict[str, Any]:
    """Answer with what was done, the status after it and, if a beat was added, its sample."""
    review = opened.review
    added = None
    with review.at_revision(decision.revision):
        match decision.action:
            case messages.Relabel(target, label):
                done = review.relabel(target, label)
            case messages.Confirm(target):
                done = review.confirm(target)
            case messages.Delete(target):
                done = review.delete(target)
            case messages.Add(sample, label):
                added = nearest_peak(review.recording, sample)
                done = review.add_beat(added, label)
            case messages.Rhythm(span, rhythm):
                done = review.confirm_rhythm(span) if rhythm is None else review.set_rhythm(span, rhythm)
            case messages.Split(family):
                done = review.split(family)
            case messages.Undo():
                done = review.undo()
            case messages.Redo():
                done = review.redo()
        return {"done": done, "added": added, "status": opened.status()}


def _write_report(opened: OpenReview, _: object) -> dict[str, str]:
    opened.report = opened.review.write_report()
    return {"path": printable(str(opened.report))}


def _read_report(opened: OpenReview, _: object) -> Response:
    if not opened.report:
        raise HTTPException(HTTPStatus.NOT_FOUND, "Press Report on the page first.")
    return HTMLResponse(opened.report.read_bytes(), headers={"Content-Security-Policy": _REPORT_POLICY})


def _json(content: object) -> Response:
    return Response(msgspec.json.encode(content), media_type="application/json")  # which writes NaN as null


def _refuse(_: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return refusal(HTTPStatus(error.status_code), error.detail)
        case msgspec.DecodeError() | UnicodeDecodeError() | RecursionError() | ClientDisconnect():
            return refusal(HTTPStatus.BAD_REQUEST, f"The request is malformed: {error}")
        case StaleRevisionError():
            return refusal(HTTPStatus.CONFLICT, str(error))
        case EcgError():
            return refusal(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))
        case _:
            return refusal(HTTPStatus.INTERNAL_SERVER_ERROR, f"That failed: {error}")
