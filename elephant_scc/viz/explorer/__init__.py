"""The interactive page of a result: one HTML file that holds Bokeh, the scripts and the data.

Python packs the data (`content`) and lays out empty Bokeh figures (`figures`). The scripts in
`static/` fill them with what lies in the window, so a redraw never handles the whole recording.
"""

from __future__ import annotations

import os
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from ...core.files import atomic_path
from ..pages import render
from .content import page_content

if TYPE_CHECKING:
    from ...result import MotifResult

_SCRIPTS = ("data", "raster", "lanes", "panel", "explorer")
_OLDEST_BOKEH = (3, 6)
_DOCTYPE = "<!doctype html"


class NotebookPage:
    """The explorer, which a notebook shows as the value of a cell."""

    def __init__(self, page: str) -> None:
        self._page = page

    def __repr__(self) -> str:
        return "<The explorer. A notebook shows it; elsewhere, call result.explore('page.html').>"

    def _repr_html_(self) -> str:
        return render("explorer/templates/notebook.html", page=self._page)


def require_bokeh() -> None:
    """Raise an ImportError that gives the install line, unless a recent Bokeh is there."""
    needed = f"The explorer needs Bokeh {'.'.join(map(str, _OLDEST_BOKEH))} or later"
    advice = 'Install it with: pip install "elephant-scc[explore]"'
    try:
        import bokeh
    except ImportError as error:
        raise ImportError(f"{needed}, which is not installed. {advice}") from error
    if tuple(map(int, bokeh.__version__.split(".")[:2])) < _OLDEST_BOKEH:
        raise ImportError(f"{needed}, but found {bokeh.__version__}. {advice}")


def explore(
    result: MotifResult, path: str | os.PathLike[str] | None, data: Any
) -> NotebookPage | None:
    """Write the page under a temporary name and rename it or, with no path, return it."""
    require_bokeh()
    if path is None:
        return NotebookPage(_page(result, data))
    with atomic_path(_checked(path)) as scratch:
        scratch.write_text(_page(result, data), encoding="utf-8")
    return None


def _checked(path: Any) -> Path:
    """A recording given as the path, in place of `data`, must not be overwritten."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must name the HTML file to write; got a {type(path).__name__}. Pass a "
            "recording as data=..."
        )
    target = Path(path).expanduser()
    if target.is_file() and target.suffix.lower() not in (".html", ".htm"):
        with target.open("rb") as file:
            if file.read(len(_DOCTYPE)).lower() not in (b"", _DOCTYPE.encode()):
                raise FileExistsError(
                    f"{target} exists and is not an HTML page, so it is not replaced. Choose a "
                    "name that ends in .html, and pass a recording as data=..."
                )
    return target


def _page(result: MotifResult, data: Any) -> str:
    from .figures import bokeh_scripts, figures_item

    content = page_content(result, data)
    static = resources.files(__package__) / "static"
    return render(
        "explorer/templates/explorer.html",
        content=content,
        figures=figures_item(content["extent"], content["ownClocks"]),
        bokeh=list(map(Markup, bokeh_scripts())),
        scripts=[Markup((static / f"{name}.js").read_text(encoding="utf-8")) for name in _SCRIPTS],
    )
