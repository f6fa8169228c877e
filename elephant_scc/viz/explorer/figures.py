"""The page's Bokeh figures, still empty. The scripts find their parts by name and fill them."""

from typing import Any

from bokeh import events, models
from bokeh.core.properties import value
from bokeh.embed import json_item
from bokeh.models.annotations.geometry import Span
from bokeh.plotting import figure
from bokeh.resources import Resources

from ..plots.style import FAINT, INK

_RIGHT = 92  # Pixels for the names of motifs and the tools, alike in all figures.
_FONT = "system-ui, sans-serif"
_LINES = ("x", "top", "bottom", "colour")
_BOXES = ("left", "right", "top", "bottom", "colour")


def bokeh_scripts() -> list[str]:
    """BokehJS alone. `render_js` would add links for any extension that is imported, as Panel."""
    return Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw


def figures_item(extent: list[float], own_clocks: bool) -> Any:
    """The overview, the lanes and the raster in a column, as Bokeh's JSON."""
    first, last = extent
    window = models.Range1d(
        start=first, end=last, bounds=(first, last), min_interval=1e-3, name="window"
    )
    for limit in ("start", "end"):
        window.js_on_change(limit, _call("redraw()"))
    cursor = Span(dimension="height", line_color=INK, line_alpha=0.35)
    raster, lanes = _raster(window), _lanes(window)
    raster.xaxis.axis_label = "time in each trial (s)" if own_clocks else "time (s)"
    for plot in (lanes, raster):
        wheel = models.WheelZoomTool(dimensions="width", maintain_focus=False)
        pan = models.PanTool()
        plot.add_tools(pan, wheel, models.CrosshairTool(overlay=cursor, visible=False))
        plot.toolbar.update(active_drag=pan, active_scroll=wheel)
    raster.add_tools(
        models.BoxZoomTool(),
        models.WheelZoomTool(
            dimensions="height", maintain_focus=False, description="Zoom on units"
        ),
        models.SaveTool(filename="raster"),
    )
    column = models.Column(_overview(extent), lanes, raster, sizing_mode="stretch_both")
    return json_item(column)


def _call(code: str) -> models.CustomJS:
    return models.CustomJS(code=f"window.explorer?.{code}")


def _source(name: str, columns: tuple[str, ...]) -> models.ColumnDataSource:
    return models.ColumnDataSource({column: [] for column in columns}, name=name)


def _label(axis: Any, name: str) -> None:
    """Let the scripts set the ticks. Unlike Bokeh's own overrides, this reads no label as TeX."""
    axis.update(
        ticker=models.FixedTicker(ticks=[], name=f"{name} ticks"),
        formatter=models.CustomJSTickFormatter(
            code=f"return window.explorer?.labels['{name}']?.get(tick) ?? ''"
        ),
        major_label_text_font=_FONT,
        major_label_text_color=INK,
        axis_label_text_font=_FONT,
        axis_label_text_font_style="normal",
        axis_line_color=None,
        major_tick_line_color="#bbbbbb",
        major_tick_in=0,
        major_tick_out=3,
    )


def _figure(name: str, x_range: models.Range1d, **options: Any) -> Any:
    """Rows run from 0 at the top to 1 at the bottom."""
    rows = models.Range1d(start=1, end=0, bounds=(0, 1), min_interval=1e-4, name=f"{name} rows")
    defaults: dict[str, Any] = {"sizing_mode": "stretch_width", "toolbar_location": None}
    plot: Any = figure(name=name, x_range=x_range, y_range=rows, tools="", **defaults | options)
    plot.update(min_border_right=_RIGHT, outline_line_color="#cccccc")
    plot.grid.visible = False
    _label(plot.xaxis[0], f"{name} x")
    _label(plot.yaxis[0], f"{name} y")
    plot.js_on_event(events.MouseMove, _call(f"hover('{name}', cb_obj)"))
    plot.js_on_event(events.Tap, _call(f"click('{name}', cb_obj)"))
    _boxes(plot, f"{name} gaps", fill_color=FAINT, line_color=None)
    return plot


def _boxes(plot: Any, name: str, **style: Any) -> None:
    plot.quad("left", "right", "top", "bottom", source=_source(name, _BOXES), **style)


def _lines(plot: Any, name: str, width: float) -> None:
    source = _source(name, _LINES)
    plot.segment("x", "top", "x", "bottom", source=source, color="colour", line_width=width)


def _overview(extent: list[float]) -> Any:
    plot = _figure(
        "overview",
        models.Range1d(start=extent[0], end=extent[1]),
        height=110,
        x_axis_location="above",
    )
    _lines(plot, "overview bars", 1.5)
    # Bokeh's RangeTool takes a drag on a narrow box for one on its edge, and resizes it.
    _boxes(plot, "overview box", color=INK, fill_alpha=0.12)
    plot.js_on_event(events.PanStart, _call("grabBox(cb_obj)"))
    plot.js_on_event(events.Pan, _call("dragBox(cb_obj)"))
    plot.js_on_change("inner_width", _call("resize()"))
    plot.min_border_bottom = 14
    return plot


def _lanes(window: models.Range1d) -> Any:
    plot = _figure("lanes", window, height=40, min_border_top=1, min_border_bottom=3)
    plot.xaxis.visible = False
    plot.outline_line_color = None
    _boxes(plot, "lane boxes", color="colour", fill_alpha=0.3)
    _lines(plot, "lane events", 2)
    plot.multi_line("x", "y", source=_source("lane traces", ("x", "y", "colour")), color="colour")
    plot.text(
        "x",
        "y",
        "text",
        source=_source("lane labels", ("x", "y", "text")),
        text_align="center",
        text_baseline="middle",
        text_color=INK,
        text_font=value(_FONT),
        text_font_size="11px",
    )
    return plot


def _raster(window: models.Range1d) -> Any:
    plot = _figure("raster", window, sizing_mode="stretch_both", toolbar_location="right")
    plot.toolbar.logo = None
    plot.min_border_top = 1
    plot.add_layout(models.LinearAxis(), "right")
    _label(plot.yaxis[1], "bands")
    plot.yaxis[1].major_tick_line_color = None
    # Not the motif's colour: a dark grey one would look like time that was not analysed.
    _boxes(plot, "occurrence", fill_color="#fff6dd", line_color=None)
    _lines(plot, "event lines", 1)
    shades = _source("shades", ("image", "x", "y", "dw", "dh"))
    plot.image_rgba("image", "x", "y", "dw", "dh", source=shades)
    plot.hspan("y", source=_source("band limits", ("y",)), line_color="#cccccc")
    _lines(plot, "spikes", 1)
    _lines(plot, "explained", 2)
    for limit in ("start", "end"):
        plot.y_range.js_on_change(limit, _call("redraw()"))
    plot.js_on_change("inner_height", _call("resize()"))
    return plot
