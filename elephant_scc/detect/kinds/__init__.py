"""What each motif is: `naming.py` takes the measures, and `rules.py` names the kind."""
