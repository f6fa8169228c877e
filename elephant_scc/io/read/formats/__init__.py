"""One module or folder for each program or kind of file."""
