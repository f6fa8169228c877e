import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public recordings."""
    folder = os.environ.get("SCC_DATA_DIR")
    if not folder:
        pytest.skip("SCC_DATA_DIR does not name the folder of public recordings")
    return Path(folder)
