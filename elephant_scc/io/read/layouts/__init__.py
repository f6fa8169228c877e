"""Cells or arrays into a meaning: a table of spikes, times for each unit, or a matrix."""
