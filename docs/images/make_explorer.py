"""Take a picture of the explorer on the tutorial's session. It needs Chromium and its driver.

PYTHONPATH=examples:tests/helpers python docs/images/make_explorer.py
"""

import tempfile
from pathlib import Path

import quantities as pq
from browser import Page, start_chromium
from simulated_session import RUNNING_ENDS, write_session

import elephant_scc as scc

with tempfile.TemporaryDirectory() as folder, start_chromium(1280, 800) as browser:
    source, path = Path(folder, "session.nwb"), Path(folder, "explore.html")
    write_session(source)
    scc.detect_motifs(source, t_stop=RUNNING_ENDS * pq.s, seed=0).explore(path)
    Page(browser, path).choose(0)
    browser.save_screenshot(Path(__file__).with_name("explorer.png"))
