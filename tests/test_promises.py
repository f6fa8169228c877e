"""Whatever a release made public stays: names, arguments, annotations, columns and flags."""

from pathlib import Path

import pytest
from interface import take_stock

RELEASED = set((Path(__file__).parent / "fixtures" / "public_0.1.0.txt").read_text().splitlines())


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    return take_stock(tmp_path_factory.mktemp("promises"))


def test_nothing_that_was_released_has_gone(present):
    """An argument that was required may become optional."""
    assert sorted(line for line in RELEASED - present if not line.startswith("required ")) == []


def test_no_released_call_needs_a_new_argument(present):
    needed = [line.split()[1:] for line in present - RELEASED if line.startswith("required ")]
    assert [(call, name) for call, name in needed if f"name {call}" in RELEASED] == []
