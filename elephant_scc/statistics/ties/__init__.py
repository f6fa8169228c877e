"""Tests of whether a motif's activations go with events, conditions or a signal.

Each test has the same three steps. It looks through windows (of latency or value) or sets of
labels for the one in which the activations most exceed chance. It counts the activations there
under many surrogates of each block of the recording. It then bounds the chance of the observed
count over all combinations of those surrogates, and multiplies by the number of choices it had.
"""
