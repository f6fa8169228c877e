"""Files into Neo objects. Start at `source.py`; `registry.py` says who reads what."""
