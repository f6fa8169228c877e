"""The default solver: motifs that raise a penalised Poisson likelihood."""
