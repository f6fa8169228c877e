"""Sphinx settings. Build with `sphinx-build -W docs docs/_build`."""

import os
import warnings
from pathlib import Path

from sphinx_gallery.sorting import ExplicitOrder

from elephant_scc import __version__

project = "elephant_scc"
author = copyright = "the elephant_scc developers"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
html_theme = "furo"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_use_rtype = False

# The gallery in order, with the public recording that each example needs.
_EXAMPLES = {
    "tutorial.py": None,
    "learn_then_apply.py": None,
    "nwb_in_and_out.py": None,
    "songbird_with_elephant.py": "songbird/songbird_spikes.txt",
    "place_cells.py": "place-cells/achilles.npz",
    "place_cell_replay.py": "place-cells/achilles.npz",
}
if _data := os.environ.get("SCC_DATA_DIR"):  # Examples run in their own folder.
    _data = os.environ["SCC_DATA_DIR"] = os.path.abspath(_data)
_runnable = [
    name for name, need in _EXAMPLES.items() if not need or (_data and Path(_data, need).exists())
]

# A printed result repeats this warning, and Python's own line would show the builder's path.
warnings.filterwarnings("ignore", "Motif.* whole window")

# Building the manual is the examples' test: each ends in assertions that its page leaves out.
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": r"(reproduce_paper|maze_session)\.py",
    "filename_pattern": "|".join(_runnable),
    "within_subsection_order": ExplicitOrder(list(_EXAMPLES)),
    "run_stale_examples": True,
    "capture_repr": ("_repr_html_",),
    "notebook_extensions": set(),
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
}
