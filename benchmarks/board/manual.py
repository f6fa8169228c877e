"""The tables of docs/validation.md: one for each module of workloads, between two markers."""

import re

from .figures import figure_text, holds, target_text, verdict_text

HEADER = "| Row | Measure | Figure | Seeds | Target | Holds |\n|---|---|---|---|---|---|\n"
END = "<!-- end of table -->\n"


def table_line(row, figure):
    sign = row.target.sign
    verdict = verdict_text(holds(figure, sign)).lower()
    cells = row.measure, figure_text(figure), figure.n_seeds, target_text(figure, sign), verdict
    return f"| `{row.name}` | {' | '.join(map(str, cells))} |\n"


def with_tables(text, sections, figures):
    """The page with these figures (by row name) in it.

    A row that was not run, or that failed, keeps its line. A module that has no markers gets a
    heading at the end.
    """
    for section, rows in sections.items():
        measured = [row for row in rows if row.name in figures and not figures[row.name].error]
        start = f"<!-- scoreboard: {section} -->\n"
        if start not in text:
            if not measured:
                continue
            text += f"\n## {section.replace('_', ' ').capitalize()}\n\n{start}{END}"
        before, rest = text.split(start)
        old, after = rest.split(END, 1)
        lines = {found[1]: found[0] for found in re.finditer(r"^\| `(.+?)` \|.*\n", old, re.M)}
        lines.update({row.name: table_line(row, figures[row.name]) for row in measured})
        body = "".join(lines.get(row.name, "") for row in rows)
        text = before + start + (f"\n{HEADER}{body}\n" if body else "") + END + after
    return text


def write_tables(path, sections, figures):
    temporary = path.with_suffix(".part")
    text = with_tables(path.read_text(encoding="utf-8"), sections, figures)
    temporary.write_text(text, encoding="utf-8")
    temporary.replace(path)
