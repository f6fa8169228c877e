"""The result as one HTML page that needs no network."""

from .page import FIGURE_FORMATS, figure_folder, write_report

__all__ = ["FIGURE_FORMATS", "figure_folder", "write_report"]
