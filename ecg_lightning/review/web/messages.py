"""What the page may ask for. A request that does not fit these types is refused before anything is done."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from ecg_lightning.review.edits import Family, Span, Target

_Count = Annotated[int, Meta(ge=0, le=2**40)]


class Message(Struct, frozen=True, forbid_unknown_fields=True):
    """A query string or a body."""


class WindowQuery(Message, frozen=True):
    """The samples from `start` up to `stop`, for a drawing that is `columns` pixels wide."""

    start: _Count
    stop: _Count
    columns: Annotated[int, Meta(ge=1, le=8192)] = 2000
    level: bool = True


class ShapeQuery(Message, frozen=True):
    """A family's overlaid beats, in the lead at this place among those that are shown."""

    family: _Count
    lead: _Count = 0


class MembersQuery(ShapeQuery, frozen=True):
    """Some of a family's beats, each with the signal around it."""

    first: _Count = 0
    count: Annotated[int, Meta(ge=1, le=32)] = 8
    order: Literal["spread", "doubt"] = "spread"


class Action(Message, frozen=True, tag=str.lower):
    """A decision. Its `type` is its class's name in lower case."""


class Relabel(Action, frozen=True):
    """See `Review.relabel`."""

    target: Target
    label: str


class Confirm(Action, frozen=True):
    """See `Review.confirm`."""

    target: Target


class Delete(Action, frozen=True):
    """See `Review.delete`."""

    target: Target


class Add(Action, frozen=True):
    """Add a beat at the largest deflection near a sample."""

    sample: _Count
    label: str


class Rhythm(Action, frozen=True):
    """Set the rhythm of a span or, without a label, confirm it."""

    target: Span
    label: str | None = None


class Split(Action, frozen=True):
    """See `Review.split`."""

    target: Family


class Undo(Action, frozen=True):
    """See `Review.undo`."""


class Redo(Action, frozen=True):
    """See `Review.redo`."""


class Decision(Message, frozen=True):
    """An action, and the revision of the review that the person saw."""

    revision: _Count
    action: Relabel | Confirm | Delete | Add | Rhythm | Split | Undo | Redo
