"""Plots, the report and the explorer."""
