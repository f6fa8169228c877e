"""``python -m elephant_scc``, the same as the command ``elephant-scc``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
