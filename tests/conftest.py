import gc
import os
from pathlib import Path

import pytest


def pytest_collection_finish():
    """nixio collects garbage at every close, and would walk all imported modules each time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public recordings."""
    folder = os.environ.get("SCC_DATA_DIR")
    if not folder:
        pytest.skip("SCC_DATA_DIR does not name the folder of public recordings")
    return Path(folder)
