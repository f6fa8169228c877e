"""Further questions about motifs that are already found."""
