"""The readers of programs and kinds of file."""
