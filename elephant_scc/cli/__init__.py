"""The command ``elephant-scc``."""

import atexit
import gc
import importlib.util
import io
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from ..core.messages import is_for_users, one_line
from .arguments import PROGRAM, UsageError, parse

__all__ = ["main"]


def say(kind: str, message: BaseException | str) -> None:
    """Put one line on standard error."""
    print(f"{PROGRAM}: {kind}: {one_line(message)}", file=sys.stderr)


def say_troubles(outcome: Mapping[str, Any], alone: bool) -> None:
    """Put a recording's warnings and error on standard error, with its name among several."""
    troubles = [("warning", text) for text in outcome.get("warnings", [])]
    if "error" in outcome:
        troubles.append(("error", outcome["error"]))
    for kind, text in troubles:
        named = alone or outcome["recording"] in text
        say(kind, text if named else f"{outcome['recording']}: {text}")


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    if is_for_users(category):
        say("warning", message)


def start_quickly() -> None:
    """For a process that is ours alone, spare it the two costs that the analysis does not need.

    The garbage collector would go through the libraries' objects again and again, and once more at
    the exit. And `elephant` would import every one of its methods, with scikit-learn and most of
    SciPy, where binning needs three of its modules: so its `__init__` runs only on demand.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    spec = None if "elephant" in sys.modules else importlib.util.find_spec("elephant")
    if spec is None or (loader := spec.loader) is None:
        return
    package = sys.modules["elephant"] = importlib.util.module_from_spec(spec)

    def complete(name: str) -> Any:
        del vars(package)["__getattr__"]
        loader.exec_module(package)
        return getattr(package, name)

    vars(package)["__getattr__"] = complete


def _run(argv: Sequence[str]) -> int:
    arguments = parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A unit's name may not fit the terminal's code.
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments.command == "demo":
        from .demo import demo as run
    elif arguments.command == "detect":
        from .commands import detect as run
    else:
        from .commands import follow_up as run
    status = run(arguments)
    sys.stdout.flush()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, by default with the arguments of the process, and give its exit status."""
    if argv is None:
        start_quickly()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return _run(sys.argv[1:] if argv is None else argv)
    except SystemExit as stop:  # After --help or --version.
        return int(stop.code or 0)
    except KeyboardInterrupt:
        say("stopped", "interrupted by Ctrl-C.")
        return 130
    except BrokenPipeError:  # The reader has left, as `head` does; the last flush must not fail.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except UsageError as error:
        say("error", str(error))
        return 2
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        say("error", error)
        return 1
