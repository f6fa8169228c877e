"""Files into Neo objects, one module a format."""
