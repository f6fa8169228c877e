"""The command's grammar. It imports nothing heavy, so that --help answers at once."""

import argparse
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__

PROGRAM = "elephant-scc"

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_MEASURE = re.compile(rf"\s*([+-]?{_NUMBER})\s*(?:/\s*({_NUMBER}))?\s*([^\W\d]+)\s*")
_TIME_UNITS = {"us": "us", "\N{MICRO SIGN}s": "us", "ms": "ms", "s": "s", "min": "min", "h": "h"}
_RATE_UNITS = {"Hz": "Hz", "hz": "Hz", "kHz": "kHz", "khz": "kHz"}
_MAY_BE_NEGATIVE = ("--t-start", "--t-stop", "--intervals", "--events")


class UsageError(Exception):
    """The command line cannot be understood."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def _measure(text: str, units: Mapping[str, str], expected: str) -> Any:
    match = _MEASURE.fullmatch(text)
    divisor = float(match[2] or 1) if match else 0.0
    if not (match and divisor and match[3] in units and math.isfinite(float(match[1]) / divisor)):
        raise argparse.ArgumentTypeError(f"got {text!r}; expected {expected}")
    import quantities as pq

    return float(match[1]) / divisor * getattr(pq, units[match[3]])


def _time(text: str) -> Any:
    return _measure(text, _TIME_UNITS, "a time with its unit, such as 10ms, 1/30s or 2min")


def _rate(text: str) -> Any:
    return _measure(text, _RATE_UNITS, "a rate with its unit, such as 30kHz or 30Hz")


def _intervals(text: str) -> Any:
    """A table's name, or START:STOP pairs. NWB allows no colon in a name."""
    if ":" not in text:
        return text
    pairs = [pair.split(":") for pair in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise argparse.ArgumentTypeError(f"got {text!r}; expected pairs such as 0s:90s,5min:8min")
    import quantities as pq

    return pq.Quantity([[float(_time(end).rescale("s")) for end in pair] for pair in pairs], "s")


def _events(text: str) -> Any:
    """As `_intervals`, or the Path of a CSV file."""
    return Path(text) if text.lower().endswith(".csv") else _intervals(text)


def _speeds(text: str) -> tuple[float, float]:
    if not (match := re.fullmatch(f"({_NUMBER}):({_NUMBER})", text)):
        raise argparse.ArgumentTypeError(f"got {text!r}; expected two numbers, such as 1:50")
    return float(match[1]), float(match[2])


def _columns(text: str) -> tuple[str | int, ...]:
    names = [name.strip() for name in text.split(",")]
    if len(names) not in (2, 3) or not all(names):
        raise argparse.ArgumentTypeError(
            f"got {text!r}; expected columns such as cell,t or cell,t,trial"
        )
    return tuple(int(name) if name.isdecimal() else name for name in names)


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"got {text!r}; expected a pair such as quality=good")
    return column, value


def _solver(text: str) -> str:
    if text not in ("likelihood", "paper"):
        raise argparse.ArgumentTypeError(f"got {text!r}; expected likelihood or paper")
    return text


# Each row is a keyword of detect_motifs: its type, its placeholder and its help.
_KEYWORDS: dict[str, dict[str, tuple[Any, str, str]]] = {
    "time scales": {
        "bin_size": (_time, "TIME", "such as 10ms or 1/30s (default: found by a scan)"),
        "motif_length": (_time, "TIME", "the longest pattern, such as 250ms (default: scanned)"),
    },
    "search and test": {
        "alpha": (float, "P", "the chance of any false motif in a recording (default: 0.05)"),
        "max_motifs": (int, "N", "report only the first N motifs (default: all)"),
        "min_members": (int, "N", "the fewest units in a motif (default: 3)"),
        "n_surrogates": (int, "N", "the number of surrogates (default: set from alpha)"),
        "surrogate_method": (str, "NAME", "the null (default: local_shift)"),
        "max_warp": (float, "X", "0.3 allows 30 %% faster or slower motifs (default: as needed)"),
        "groups": (str, "COLUMN", "units that agree in it, such as location, share a rate"),
        "conditions": (str, "COLUMN", "labels of the trials, for trial_shuffle and relations.csv"),
        "seed": (int, "N", "for all that is random (default: 0)"),
    },
    "solver": {
        "solver": (_solver, "{likelihood,paper}", "the search to run (default: likelihood)"),
        "activation_penalty": (float, "X", "the paper's l0 penalty (default: set from the data)"),
        "motif_penalty": (float, "X", "the paper's l1 penalty (default: set from the data)"),
    },
    "what to read": {
        "t_start": (_time, "TIME", "leave out what comes before this time"),
        "t_stop": (_time, "TIME", "leave out what comes after this time"),
        "intervals": (_intervals, "NAME", "only these times: an NWB table, or 0s:90s,5min:8min"),
        "sampling_rate": (_rate, "RATE", "such as 30kHz, where the file states none"),
        "table": (str, "NAME", "the table, series or array to read, where there are several"),
        "select": (_condition, "COL=VALUE", "only such units, as in quality=good; repeatable"),
        "time_unit": (str, "UNIT", "the unit of the times, such as ms, where the file states none"),
        "columns": (_columns, "A,B", "the unit and time columns, by name or by position from 0"),
        "unit_axis": (int, "0|1", "whether a matrix has a row (0) or a column (1) for each unit"),
        "deconvolve": (bool, "", "turn fluorescence into events (default: the signal decides)"),
    },
}


_READING = {"what to read": _KEYWORDS["what to read"]}
_TABLE_TEST = {
    "alpha": (float, "P", "the chance of any false claim in the table (default: 0.05)"),
    "n_surrogates": (int, "N", "the number of surrogates (default: 1999)"),
    "seed": _KEYWORDS["search and test"]["seed"],
}
# The same for the other commands, whose keywords are those of the result's methods.
_FLAGS: dict[str, dict[str, dict[str, tuple[Any, str, str]]]] = {
    "detect": _KEYWORDS,
    "apply": {
        "test": {
            "alpha": (float, "P", "the chance of any false motif (default: the result's)"),
            "n_surrogates": (int, "N", "the number of surrogates (default: the result's)"),
            "surrogate_method": (str, "NAME", "the null (default: the result's)"),
            "groups": _KEYWORDS["search and test"]["groups"],
            "conditions": _KEYWORDS["search and test"]["conditions"],
            "seed": (int, "N", "for the surrogates (default: the result's)"),
        },
        **_READING,
    },
    "replay": {
        "events and test": {
            "events": (_events, "NAME", "an NWB table, a CSV file or pairs (default: bursts)"),
            "speeds": (_speeds, "A:B", "the slowest and the fastest to try (default: 1:50)"),
            "alpha": (float, "P", "the level at which an event passes (default: 0.05)"),
            "min_members": (int, "N", "test an event if N members fire (default: 5)"),
            "n_surrogates": (int, "N", "the most shuffles for each event (default: 999)"),
            "seed": _KEYWORDS["search and test"]["seed"],
        },
        **_READING,
    },
    "reactivation": {
        "test": {
            "bin_size": (_time, "TIME", "what counts as firing together (default: 50ms)"),
            **_TABLE_TEST,
        },
        "what to read": {
            name: flag
            for name, flag in _KEYWORDS["what to read"].items()
            if name not in ("t_start", "t_stop", "intervals")
        },
    },
    "coupling": {
        "test": {
            "groups": (str, "COLUMN", "each unit's area or the like (default: the result's)"),
            "conditions": (str, "COLUMN", "labels of the trials (default: the result's)"),
            **_TABLE_TEST,
        },
        **_READING,
    },
    "progress": _READING,
}
_PURPOSES = {
    "detect": "find the motifs in one or many recordings, and write them to a folder",
    "apply": "look for the motifs of a saved result, unchanged, in other recordings",
    "replay": "look for the motifs of a saved result in bursts, at other speeds and in reverse",
    "reactivation": "test whether a saved result's motifs are stronger in one rest than in another",
    "coupling": "test whether a saved result's motifs span areas, in the recording that it is from",
    "progress": "tabulate how far each motif of a saved result has got at each moment",
}


def _add_flags(parser: argparse.ArgumentParser, command: str) -> None:
    if command != "detect":
        parser.add_argument("result", metavar="RESULT", help="a saved result, or detect's folder")
        parser.add_argument("--name", help="which result, if an NWB file holds several")
        parser.add_argument("--ensembles", action="store_true", help="leave out the other motifs")
    if command == "reactivation":
        parser.add_argument("pre", metavar="PRE", help="the recording of the rest before")
        parser.add_argument("post", metavar="POST", help="the recording of the rest after")
        text = "one recording of both; then PRE and POST are NWB tables, or pairs such as 0s:10min"
        parser.add_argument("--data", metavar="FILE", help=text)
    else:
        parser.add_argument("paths", nargs="+", metavar="FILE", help="recordings, or their folders")
    for title, keywords in _FLAGS[command].items():
        group = parser.add_argument_group(title)
        for name, (kind, metavar, text) in keywords.items():
            flag = f"--{name.replace('_', '-')}"
            if kind is bool:
                group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
                continue
            action = "append" if name == "select" else "store"
            group.add_argument(flag, action=action, type=kind, metavar=metavar, help=text)
    add = parser.add_argument_group("output").add_argument
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add("--json", action="store_true", help="print the summary as JSON, and nothing else")
    if command not in ("detect", "apply", "replay"):
        return
    add("--nwb", action="store_true", help="also write a copy of an NWB file with the result in it")
    add("--no-report", dest="report", action="store_false", help="leave out the HTML report")
    add("--figures", choices=("svg", "pdf"), help="also save each figure of the report")
    if command == "replay":
        add("--compare", action="store_true", help="test the second recording against the first")
    else:
        add("--explore", action="store_true", help="also write the interactive page (needs Bokeh)")
        add("--relate", type=Path, metavar="FILE", help="a table or NWB file of variables to test")
    add = parser.add_argument_group("where to run").add_argument
    add("--n-jobs", type=int, metavar="N", help="the cores to use (default: all)")
    if command == "detect":
        add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--no-progress", dest="progress", action="store_false", help="show no progress bars")


def _make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM,
        description="Find cell ensembles in spike trains by sparse convolutional coding.",
        epilog=f"Example: {PROGRAM} detect session.nwb --out motifs",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    text = "simulate a file of spikes, find and draw its motifs, and compare them with the truth"
    demo = commands.add_parser("demo", help=text, description=text)
    demo.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    for name, text in _PURPOSES.items():
        _add_flags(commands.add_parser(name, help=text, description=text, allow_abbrev=False), name)
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The arguments, or a `UsageError`."""
    words: list[str] = []
    for word in argv:  # argparse would take "-5s" for an option.
        if words and words[-1] in _MAY_BE_NEGATIVE and re.match(r"-[\d.]", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    arguments = _make_parser().parse_args(words)
    if getattr(arguments, "figures", None) and not arguments.report:
        raise UsageError("--figures saves the figures of the report. Leave --no-report out.")
    if arguments.command == "reactivation":
        arguments.paths = [arguments.data or arguments.post]
    return arguments


def given_extras(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that say what else to write."""
    names = ("report", "nwb", "explore", "figures", "relate")
    return {name: value for name, value in vars(arguments).items() if name in names}


def given_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that were given, for `detect_motifs` or for the result's method."""
    groups = _FLAGS[arguments.command].values()
    values = {name: getattr(arguments, name) for group in groups for name in group}
    select: dict[str, list[str]] = {}
    for column, value in values["select"] or []:
        select.setdefault(column, []).append(value)
    values["select"] = select or None
    if arguments.command == "reactivation":
        values |= _rests(arguments)
    return {name: value for name, value in values.items() if value is not None}


def _rests(arguments: argparse.Namespace) -> dict[str, Any]:
    if not arguments.data:
        return {"pre": arguments.pre}
    try:
        return {"pre": _intervals(arguments.pre), "post": _intervals(arguments.post)}
    except argparse.ArgumentTypeError as error:
        raise UsageError(f"With --data, PRE and POST are intervals: {error}.") from None
