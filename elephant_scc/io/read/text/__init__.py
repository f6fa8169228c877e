"""Text into cells, and cells into numbers."""
