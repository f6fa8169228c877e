"""Relating motifs to events, conditions and behaviour. `pipeline.py` shows the steps in order."""
