"""No number is shown more exactly, or more favourably, than it was measured."""

import numpy as np
import pytest

from elephant_scc.results.phrases import format_estimate, format_p, format_range, format_share


@pytest.mark.parametrize(
    ("seconds", "bin_size", "shown"),
    [
        (0.0000566, 0.01, "< 10 ms"),
        (0.01, 0.01, "10 ms"),
        (0.1234, 0.01, "120 ms"),
        (0.1234, 0.002, "123 ms"),
        (0.00123, 0.0005, "1.2 ms"),
        (0.7777, 1 / 30, "780 ms"),
        (0.996, 0.01, "1 s"),
        (5.678, 0.2, "5.7 s"),
        (123.4, 10.0, "120 s"),
        (np.nan, 0.01, "unknown"),
    ],
)
def test_an_estimate_has_the_precision_of_its_bins(seconds, bin_size, shown):
    assert format_estimate(seconds, bin_size) == shown


def test_p_values_are_rounded_up_and_reliabilities_down():
    p_values = [0.05, 0.0504, 0.001, 0.00125, 3 * 0.1, 1.0, 4e-6, np.nan]
    assert " ".join(map(format_p, p_values)) == "0.05 0.051 0.001 0.0013 0.3 1 4e-06 unknown"
    shares = [0.7999, 0.8, 0.29, 1.0, np.nan]
    assert " ".join(map(format_share, shares)) == "0.79 0.80 0.29 1.00 unknown"


def test_a_range_of_one_value_is_that_value():
    assert (format_range([0.01, 0.01]), format_range([2, 0.05])) == ("10 ms", "50 ms to 2 s")
