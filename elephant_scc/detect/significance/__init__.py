"""Folds, nulls and p-values, on arrays alone."""
