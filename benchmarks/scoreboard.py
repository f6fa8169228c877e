"""Judge the default call on every workload: its figure, its target, and whether that holds.

SCC_DATA_DIR names the folder of public recordings; without it their rows are left out. Finished
runs are kept in .scoreboard/, or where SCC_SCOREBOARD_CACHE says.
"""

import argparse
import os
import sys
import textwrap
from contextlib import closing
from fnmatch import fnmatch

from board import figures
from board.manual import write_tables
from board.runs import Runner
from board.sources import ROOT, source_at

FIRST_SEED = 7000  # Lower ones are for choosing defaults.
MANUAL = ROOT / "docs" / "validation.md"
NO_DATA = "Set SCC_DATA_DIR"


def positive(text):
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def make_parser():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--against", metavar="COMMIT", help="show each row's change from it, on the same seeds")
    add("--commit", help="measure this commit, and not the working tree")
    add("--only", nargs="+", metavar="NAME", help="rows, modules, or patterns such as 'faint_*'")
    add("--seeds", type=positive, help="how many each row takes")
    add("--first-seed", type=int, default=FIRST_SEED)
    add("--jobs", type=positive, default=os.cpu_count(), help="processes; by default one a core")
    add("--long", action="store_true", help="all rows with all their seeds; implies --write")
    add("--write", action="store_true", help="put the figures into docs/validation.md")
    add("--verbose", action="store_true", help="show each seed's score and motifs")
    add("--list", action="store_true", help="show the rows and their seeds, and run nothing")
    return parser


def choose(sections, only=None, n_seeds=None, long=False):
    """(section, row, number of seeds). A row of the long run alone runs if it is named in full."""
    rows = [(section, row) for section, own in sections.items() for row in own]
    for pattern in only or ():
        if not any(fnmatch(row.name, pattern) or section == pattern for section, row in rows):
            raise ValueError(f"No row or module matches {pattern!r}; --list shows them.")
    chosen = []
    for section, row in rows:
        if only and section not in only and not any(fnmatch(row.name, one) for one in only):
            continue
        own = row.seeds[long] or (row.name in (only or ())) * (2 if row.compare else 1)
        chosen.append((section, row, own and (n_seeds or own)))
    return chosen


def print_line(cells, widths):
    padded = (f"{cell:{width}}" for cell, width in zip(cells, widths, strict=True))
    print("  ".join(padded).rstrip(), flush=True)


def cells_of(row, new, old):
    sign = row.target.sign
    verdict = figures.verdict_text(figures.holds(new, sign, old))
    cells = [row.name, str(new.n_seeds), figures.figure_text(new), figures.target_text(new, sign)]
    cells += [verdict, f"{new.seconds:.1f}"]
    if old:
        cells += [figures.figure_text(old), figures.change_text(new, old, sign)]
        cells += [f"{old.seconds:.1f}"]
    errors = [one.error.splitlines()[0][:120] for one in (new, old) if one and one.error]
    return [*cells, "; ".join([row.measure, *errors])]


def print_seeds(label, first_seed, outcomes):
    for seed, outcome in enumerate(outcomes, first_seed):
        score = figures.number(outcome.score) if isinstance(outcome.score, float) else outcome.score
        score = "" if isinstance(score, list) else f"{outcome.error or score}, "
        print(f"    {label}, seed {seed}: {score}{outcome.seconds:.1f} s")
        print(textwrap.indent(outcome.details, " " * 8), flush=True)


def run_table(chosen, sources, given):
    """Print each row as it ends. Gives (row, figure, the other commit's figure or None)."""
    columns = ["Row", "Seeds", "Figure", "Target", "Holds", "CPU s"]
    widths = [max(len(row.name) for _, row, _ in chosen), 5, 10, 8, 5, 5]
    if given.against:
        columns, widths = [*columns, given.against[:10], "Change", "CPU s"], [*widths, 10, 13, 5]
    print_line([*columns, "Measure"], widths := [*widths, 1])
    with closing(Runner([source for _, source in sources], given.jobs)) as runner:
        futures = [
            [
                [runner.submit(source, section, row.name, given.first_seed + k) for k in range(n)]
                for _, source in sources
            ]
            for section, row, n in chosen
        ]
        for (_, row, _), own in zip(chosen, futures, strict=True):
            outcomes = [[future.result() for future in some] for some in own]
            new, old = [*(figures.figure_of(row, some) for some in outcomes), None][:2]
            if NO_DATA in new.error:
                continue
            print_line(cells_of(row, new, old), widths)
            for (label, _), some in zip(sources, outcomes, strict=True) if given.verbose else ():
                print_seeds(label, given.first_seed, some)
            yield row, new, old


def print_summary(done, n_chosen, n_long):
    verdicts = [figures.holds(new, row.target.sign, old) for row, new, old in done]
    print(f"\n{verdicts.count(True)} rows hold and {verdicts.count(False)} do not.")
    marks = {}
    for row, new, old in done:
        if old and not new.error and not old.error:
            mark = figures.mark(new.scores, old.scores, row.target.sign)
            marks.setdefault(mark, []).append(row.name)
    for mark in sorted(marks.keys() - {""}):
        print(textwrap.fill(f"{mark}: {', '.join(marks[mark])}", 100))
    if len(done) < n_chosen:
        print(f"{n_chosen - len(done)} rows need the public recordings: set SCC_DATA_DIR.")
    if n_long:
        print(f"{n_long} more rows run with --long, or when --only names them in full.")


def main():
    parser = make_parser()
    given = parser.parse_args()
    sys.path.insert(0, str(ROOT))
    import workloads  # Late, since a worker imports this module before it chooses its package.

    sections = workloads.sections()
    try:
        workloads.all_rows()  # Refuses two rows of one name.
        chosen = choose(sections, given.only, given.seeds, given.long)
        sources = [(given.commit or "now", source_at(given.commit) if given.commit else ROOT)]
        sources += [(given.against, source_at(given.against))] if given.against else []
    except ValueError as error:
        parser.error(str(error))
    if given.list:
        for section, row, _ in chosen:
            print_line([section, row.name, *map(str, row.seeds), row.measure], [12, 26, 1, 3, 1])
        return 0
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ.setdefault(name, "1")
    running = [one for one in chosen if one[2]]
    done = list(run_table(running, sources, given)) if running else []
    print_summary(done, len(running), len(chosen) - len(running))
    if given.write or (given.long and not given.commit):
        write_tables(MANUAL, sections, {row.name: new for row, new, _ in done})
    return int(any(new.error for _, new, _ in done))


if __name__ == "__main__":
    sys.exit(main())
