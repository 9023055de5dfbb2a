"""Plots for papers and notebooks. Each takes a Matplotlib `ax` to draw on, and returns it."""

from jaxroute.report.plots import plot_convergence, plot_map, plot_seeds, plot_timeline

__all__ = ["plot_convergence", "plot_map", "plot_seeds", "plot_timeline"]
