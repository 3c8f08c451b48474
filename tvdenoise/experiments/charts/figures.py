"""Charts as a PNG, SVG or PDF file, drawn by matplotlib."""

import io
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tvdenoise.experiments.charts.marks import Area, Chart, Dots, Label, Line, Mark, shade
from tvdenoise.experiments.charts.scales import ticks
from tvdenoise.io.atomic import write_bytes
from tvdenoise.io.errors import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURE_FORMATS = ("png", "svg", "pdf")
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


def save_figure(
    path: PathLike,
    charts: Sequence[Chart],
    title: str = "",
    legend: Sequence[Mark] = (),
    *,
    overwrite: bool = False,
) -> None:
    """Draw `charts` in a grid, over the keys of `legend`, in the format of the path's suffix."""
    form = Path(path).suffix.lower().lstrip(".")
    if form not in FIGURE_FORMATS:
        raise ValueError(f"a figure's name must end in .png, .svg or .pdf, not {Path(path).name!r}")
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.font_manager import get_font_names

    fonts = [_FONT, *(name for name in _FALLBACK_FONTS if name in get_font_names())]
    columns = 2 if len(charts) == 4 else min(len(charts), 3)
    rows, content = math.ceil(len(charts) / columns), io.BytesIO()
    with matplotlib.rc_context({**_STYLE, "font.family": fonts}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        longest = max((len(mark.key) for mark in legend), default=0)
        across = max(1, min(len(legend), 60 * columns // (longest + 8)))
        size = 4.8 * columns, 3.6 * rows + 0.4 + 0.2 * math.ceil(len(legend) / across)
        figure = Figure(size, layout="constrained")
        for number, chart in enumerate(charts, start=1):
            _draw_chart(figure.add_subplot(rows, columns, number), chart)
        figure.suptitle(title, x=0.01, ha="left", wrap=True)
        if legend:
            figure.legend(*_handles(legend), loc="outside lower center", ncols=across)
        figure.savefig(content, format=form, dpi=160, facecolor="white")
    write_bytes(path, content.getvalue(), overwrite)


def _draw_chart(axes: "Axes", chart: Chart) -> None:
    for mark in chart.marks:
        x, y = np.atleast_1d(mark.x, mark.y)
        if isinstance(mark, Label):
            across = ("left", "center", "right")[round(2 * mark.anchor[0])]
            drop = 9 * (mark.anchor[1] - 0.5)
            look: dict[str, Any] = {"ha": across, "va": "center", "size": 8, "color": _color(mark)}
            axes.annotate(mark.text, (x[0], y[0]), (0, drop), textcoords="offset points", **look)
        elif isinstance(mark, Area):
            for polygon in np.split(np.c_[x, y], np.flatnonzero(np.isnan(x)) + 1)[:-1]:
                axes.fill(*polygon[:-1].T, color=_color(mark), alpha=mark.opacity, linewidth=0)
        else:
            axes.plot(x, y, **_look(mark))
    for name, axis in ("x", chart.x), ("y", chart.y):
        if axis.logarithmic:
            getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
        found = ticks(axis.scale, axis.range[0], min(axis.range[1], axis.end), most=7)
        getattr(axes, f"set_{name}ticks")([value for value, _ in found], [t for _, t in found])
        axes.set(**{f"{name}label": axis.label, f"{name}lim": axis.range})
    axes.minorticks_off()
    if chart.square:
        axes.set_aspect("equal")
    key = chart.legend()
    pad = 8 + 12 * math.ceil(len(key) / 4)
    axes.set_title(chart.title, loc="left", family=_FONT, weight="bold", pad=pad)
    if key:
        axes.legend(*_handles(key), loc="lower left", bbox_to_anchor=(0, 1), ncols=4, fontsize=7.5)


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
        return look | {"linewidth": mark.width * _POINTS_PER_PIXEL, "linestyle": mark.dash}
    if isinstance(mark, Dots):
        return look | {
            "linestyle": "none",
            "marker": _MARKERS.get(mark.symbol, "o"),
            "markersize": mark.size * _POINTS_PER_PIXEL,
            "fillstyle": "none" if mark.symbol == "ring" else "full",
            "markeredgewidth": float(mark.symbol == "ring"),
        }
    return look | {"linewidth": 7}
