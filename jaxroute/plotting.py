"""Plots for papers and notebooks. Each takes a Matplotlib `ax` to draw on, and returns it."""

from jaxroute.report.plan.door_chart import plot_doors
from jaxroute.report.plan.plots import plot_convergence, plot_seeds, plot_timeline
from jaxroute.report.plan.route_map import plot_map
from jaxroute.report.study.cases import plot_cases, plot_differences, plot_stages
from jaxroute.report.study.comparison import plot_bands, plot_gaps, plot_targets
from jaxroute.report.study.effects import plot_influence, plot_scatter, plot_tornado
from jaxroute.report.study.grids import plot_heat_map, plot_response

__all__ = [
    "plot_bands",
    "plot_cases",
    "plot_convergence",
    "plot_differences",
    "plot_doors",
    "plot_gaps",
    "plot_heat_map",
    "plot_influence",
    "plot_map",
    "plot_response",
    "plot_scatter",
    "plot_seeds",
    "plot_stages",
    "plot_targets",
    "plot_timeline",
    "plot_tornado",
]
