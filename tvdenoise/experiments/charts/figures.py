"""Charts as a PNG, SVG or PDF file, drawn by matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tvdenoise.experiments.charts.marks import (
    DASHES,
    Area,
    Axis,
    Chart,
    Dots,
    Label,
    Line,
    Mark,
    shade,
)
from tvdenoise.experiments.charts.scales import axis_ticks
from tvdenoise.experiments.traces import CLOCK_LABELS
from tvdenoise.io.atomic import write_bytes
from tvdenoise.io.errors import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURE_FORMATS = ("png", "svg", "pdf")
NARROWEST, WIDEST = 6, 100
"""A figure's width, in centimetres."""
_CM_PER_INCH = 2.54
# In inches: a panel's usual width, its least beside another, and a letter and a line of text.
_PANEL, _NARROWEST_PANEL, _LETTER, _LINE = 4.8, 3.2, 0.075, 0.17
_TEXT = "#1d1f23"
_POINTS_PER_PIXEL = 0.75
_MARKERS = {
    "up": "^",
    "down": "v",
    "diamond": "d",
    "cross": "X",
    "star": "*",
    "square": "s",
    "plus": "P",
}
_FONT = "DejaVu Sans"
# For names in scripts that matplotlib's own font lacks.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "Microsoft YaHei", "Droid Sans Fallback")
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a name with two dollar signs is not a formula
    "text.usetex": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#999999",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.borderaxespad": 0.2,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1,
}


@dataclass(frozen=True)
class FigureStyle:
    """What a user chooses of an exported figure."""

    panels: Sequence[str] | None = None
    """None is all of them."""
    width: float | None = None
    """In centimetres. None goes by the number of panels."""
    log_x: bool = False
    """Whether epochs and seconds are on a logarithmic axis."""

    def arranged(self, panels: Mapping[str, Chart]) -> list[Chart]:
        names = panels if self.panels is None else [name for name in self.panels if name in panels]
        if not names:
            raise ValueError(f"a figure needs at least one of the panels {', '.join(panels)}")
        return [_logarithmic(panels[name]) if self.log_x else panels[name] for name in names]


def _logarithmic(chart: Chart) -> Chart:
    if chart.x.label not in CLOCK_LABELS.values():
        return chart
    low, high = chart.x.range
    low = low or (min(1, high / 2) if chart.x.label == CLOCK_LABELS["epoch"] else high / 1000)
    return replace(chart, x=Axis(chart.x.label, (low, high), "log"))


def save_figure(
    path: PathLike,
    charts: Sequence[Chart],
    title: str = "",
    legend: Sequence[Mark] = (),
    notes: Sequence[str] = (),
    *,
    width: float | None = None,
    overwrite: bool = False,
) -> None:
    """Draw `charts` in a grid, over `legend` and `notes`, in the format of the path's suffix.

    `width` is in centimetres. The type keeps its size, so a narrow figure has fewer columns.
    """
    form = Path(path).suffix.lower().lstrip(".")
    if form not in FIGURE_FORMATS:
        raise ValueError(f"a figure's name must end in .png, .svg or .pdf, not {Path(path).name!r}")
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.font_manager import get_font_names

    fonts = [_FONT, *(name for name in _FALLBACK_FONTS if name in get_font_names())]
    columns = 2 if len(charts) == 4 else min(len(charts), 3)
    inches = _PANEL * columns if width is None else width / _CM_PER_INCH
    columns = max(1, min(columns, int(inches / _NARROWEST_PANEL)))
    rows, letters, content = math.ceil(len(charts) / columns), int(inches / _LETTER), io.BytesIO()
    heading = textwrap.wrap(title, letters * 5 // 6)
    lines = [line for note in notes for line in textwrap.wrap(note, letters * 5 // 4)]
    longest = max((len(mark.key) for mark in legend), default=0)
    across = max(1, min(len(legend), letters // (longest + 8)))
    under_legend = 0.75 * _LINE * (len(lines) + 0.5)
    foot = under_legend + 1.2 * _LINE * math.ceil(len(legend) / across)
    height = (0.6 * inches / columns + 0.7) * rows + 1.2 * _LINE * len(heading) + foot
    with matplotlib.rc_context({**_STYLE, "font.family": fonts}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((inches, height))
        figure.set_layout_engine("constrained", rect=(0, foot / height, 1, 1 - foot / height))
        for number, chart in enumerate(charts, start=1):
            _draw_chart(figure.add_subplot(rows, columns, number), chart, inches / columns)
        figure.suptitle("\n".join(heading), x=0.01, ha="left")
        figure.text(0.01, 0.3 * _LINE / height, "\n".join(lines), size=7, va="bottom")
        if legend:
            look: dict[str, Any] = {"loc": "lower left", "ncols": across, "handlelength": 3}
            figure.legend(*_handles(legend), bbox_to_anchor=(0, under_legend / height), **look)
        figure.savefig(content, format=form, dpi=160, facecolor="white")
    write_bytes(path, content.getvalue(), overwrite)


def _draw_chart(axes: "Axes", chart: Chart, inches: float) -> None:
    for mark in chart.marks:
        x, y = np.atleast_1d(mark.x, mark.y)
        if isinstance(mark, Label):
            across = ("left", "center", "right")[round(2 * mark.anchor[0])]
            drop = 12 * (mark.anchor[1] - 0.5)
            look: dict[str, Any] = {"ha": across, "va": "center", "size": 8, "color": _color(mark)}
            axes.annotate(mark.text, (x[0], y[0]), (0, drop), textcoords="offset points", **look)
        elif isinstance(mark, Area):
            for polygon in np.split(np.c_[x, y], np.flatnonzero(np.isnan(x)) + 1)[:-1]:
                axes.fill(*polygon[:-1].T, color=_color(mark), alpha=mark.opacity, linewidth=0)
        else:
            axes.plot(x, y, **_look(mark))
    for name, axis in ("x", chart.x), ("y", chart.y):
        if axis.logarithmic:
            # A line from epoch 0 comes in from the left edge, and a gap of 0 is left out.
            getattr(axes, f"set_{name}scale")("log", nonpositive="clip" if name == "x" else "mask")
        elif axis.squeeze != 1:
            axes.set_xscale("function", functions=(axis.squeezed, partial(axis.squeezed, power=-1)))
        found = axis_ticks(axis, *axis.range, most=min(7, round(1.6 * inches)))
        getattr(axes, f"set_{name}ticks")([value for value, _ in found], [t for _, t in found])
        axes.set(**{f"{name}label": axis.label, f"{name}lim": axis.range})
    axes.minorticks_off()
    if chart.square:
        axes.set_aspect("equal")
    key, ncols = chart.legend(), 4 if inches > 4.5 else 2
    pad = 8 + 12 * math.ceil(len(key) / ncols)
    axes.set_title(chart.title, loc="left", family=_FONT, weight="bold", pad=pad)
    if key:
        axes.legend(
            *_handles(key), loc="lower left", bbox_to_anchor=(0, 1), ncols=ncols, fontsize=7.5
        )


def _handles(marks: Sequence[Mark]) -> tuple[list[Any], list[str]]:
    from matplotlib.lines import Line2D

    # Older matplotlib leaves out a label that starts with an underscore.
    labels = [" " * mark.key.startswith("_") + mark.key for mark in marks]
    return [Line2D([], [], **_look(mark)) for mark in marks], labels


def _color(mark: Mark) -> str:
    return _TEXT if mark.color is None else shade(mark.color)


def _look(mark: Mark) -> dict[str, Any]:
    look = {"color": _color(mark), "alpha": mark.opacity, "solid_capstyle": "butt"}
    if isinstance(mark, Line):
        dash = (0, DASHES[mark.dash]) if DASHES[mark.dash] else "solid"
        return look | {"linewidth": mark.width * _POINTS_PER_PIXEL, "linestyle": dash}
    if isinstance(mark, Dots):
        return look | {
            "linestyle": "none",
            "marker": _MARKERS.get(mark.symbol, "o"),
            "markersize": mark.size * _POINTS_PER_PIXEL,
            "fillstyle": "none" if mark.symbol == "ring" else "full",
            "markeredgewidth": float(mark.symbol == "ring"),
        }
    return look | {"linewidth": 7}
