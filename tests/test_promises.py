"""Whatever a release made public stays: names, arguments, annotations, columns and flags."""

from pathlib import Path

import pytest
from interface import take_stock

import elephant_scc as scc

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(params=["public_0.1.0.txt", "public_2d017e8.txt"])
def released(request):
    return set((FIXTURES / request.param).read_text(encoding="utf-8").splitlines())


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    return take_stock(tmp_path_factory.mktemp("promises"))


def test_nothing_that_was_released_has_gone(released, present):
    """An argument that was required may become optional."""
    assert sorted(line for line in released - present if not line.startswith("required ")) == []


def test_no_released_call_needs_a_new_argument(released, present):
    needed = [line.split()[1:] for line in present - released if line.startswith("required ")]
    assert [(call, name) for call, name in needed if f"name {call}" in released] == []


def test_the_citation_names_this_version():
    citation = (FIXTURES.parents[1] / "CITATION.cff").read_text(encoding="utf-8")
    assert f"version: {scc.__version__}" in citation.splitlines()
