"""Files into Neo objects. Start at `source.py`; `registry.py` tells formats apart."""
