"""Self-contained HTML pages, and the way that they write numbers. Templates escape every value."""

import base64
import functools
import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from ecg_lightning import __version__
from ecg_lightning.core.files import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FOOTER_START = b"<footer>Made by ecg-lightning "
_END_BYTES = 512  # the title and the footer lie within so much of a page's two ends


def fraction(value: float | None) -> str:
    """Write a score with four decimals, or a dash if it is undefined."""
    return "–" if value is None else f"{value:.4f}"


def mean_and_sd(mean: float | None, sd: float | None) -> str:
    """Write a mean, with its standard deviation if it has one: `0.9120 ± 0.0040`."""
    if sd is None:
        return fraction(mean)
    return f"{fraction(mean)} ± {fraction(sd)}"


def interval(bounds: list[float] | None) -> str:
    """Write a lower and an upper bound as `0.850–0.930`, or nothing if there are none."""
    if not bounds:
        return ""
    lower, upper = bounds
    return f"{lower:.3f}–{upper:.3f}"


def clock(seconds: float) -> str:
    """Write a time as hours, minutes and seconds: `1:02:03`."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}"


def data_uri(figure: "Figure") -> str:
    """Render the figure as a PNG that an HTML page can hold."""
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def write_page(path: Path, template: str, **values: Any) -> None:
    """Fill a template and write the page.

    Args:
        path: The HTML file to write.
        template: The name of a file in `reporting/templates`.
        **values: The template's variables. It is an error to leave one out.
    """
    page = _environment().get_template(template).render(version=__version__, **values)
    write_text(path, page.encode(errors="replace").decode())  # the name of a file may hold bytes that are no UTF-8


def is_page(path: Path, title: str | None = None) -> bool:
    """Tell by its footer whether `write_page` wrote a file, and not a user. If a title is given, it must have it."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(_END_BYTES)
        file.seek(max(0, path.stat().st_size - _END_BYTES))
        tail = file.read()
    has_title = title is None or f"<title>{title}</title>".encode() in head
    return has_title and _FOOTER_START in tail


@functools.cache
def _environment() -> jinja2.Environment:
    """Make the environment once, so that a batch of pages compiles each template once."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ecg_lightning.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        fraction=fraction,
        clock=clock,
        interval=interval,
        image=data_uri,
        thousands="{:,}".format,
    )
    return environment
