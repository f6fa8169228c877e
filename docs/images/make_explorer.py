"""Take a picture of the explorer on the tutorial's simulated maze. It needs Chromium.

env -u SCC_DATA_DIR PYTHONPATH=examples:tests/helpers python docs/images/make_explorer.py
"""

import tempfile
from pathlib import Path

from browser import Page, start_chromium
from maze_session import write_session

import elephant_scc as scc

with tempfile.TemporaryDirectory() as folder, start_chromium(1280, 800) as browser:
    source, path = Path(folder, "session.nwb"), Path(folder, "explore.html")
    _, (start, stop), _ = write_session(source)
    scc.detect_motifs(source, t_start=start, t_stop=stop, seed=0).explore(path)
    Page(browser, path).choose(0)
    browser.save_screenshot(Path(__file__).with_name("explorer.png"))
