"""The interactive page of a result.

Python packs the data (`content`) and lays out empty Bokeh figures (`figures`). The scripts in
`static/` fill them with what lies in the window, so a redraw never handles the whole recording.
"""

from .page import NotebookPage, explore, require_bokeh

__all__ = ["NotebookPage", "explore", "require_bokeh"]
