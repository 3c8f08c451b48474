"""Live charts."""

from tvdenoise.gui.plots.chart_view import ChartView
from tvdenoise.gui.plots.run_plots import RunPlots

__all__ = ["ChartView", "RunPlots"]
