"""Events, conditions and behaviour, out of objects and files. Start at `given.py`."""
