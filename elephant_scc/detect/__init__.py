"""Finding and testing motifs. `pipeline.py` shows all the steps in order."""
