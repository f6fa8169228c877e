"""Files: `read` turns recordings into Neo objects, and `write` saves results."""
