"""Surrogates, tests, merging and stability. Arrays in, arrays out."""
