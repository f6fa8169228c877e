"""Looking for known motifs in brief events. `pipeline.py` shows all the steps in order."""
