"""Recognising calcium fluorescence, and turning it into events."""
