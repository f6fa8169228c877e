"""Bytes into named arrays or cells, with no regard to what they mean."""
