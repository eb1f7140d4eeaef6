"""A file's timings as plain text."""

from bot.verify.results import FileResult, Spent

_MOST_ROWS = 10
_WIDEST_NAME = 80


def table(result: FileResult) -> list[str]:
    """The lines to show; none for a result without timings. Names hold the user's code, unescaped."""
    if result.stats is None:
        return []
    lines = [
        f"Where the time went: {result.seconds:.1f} s by the clock. Work on several cores at once adds up to more."
    ]
    sections = {"phase": result.stats.phases, "function": result.stats.functions, "claim": result.stats.claims}
    for title, rows in sections.items():
        if rows:
            lines += ["", f"seconds  queries  timed out  largest  {title}", *map(_row, rows[:_MOST_ROWS])]
        if rest := rows[_MOST_ROWS:]:
            lines.append(_row(Spent(f"{len(rest)} more", sum(row.seconds for row in rest))))
    return lines


def _row(row: Spent) -> str:
    counts = (row.queries, row.timeouts, row.largest_query) if row.queries else ("", "", "")
    name = row.name if len(row.name) <= _WIDEST_NAME else row.name[: _WIDEST_NAME - 3] + "..."
    return f"{row.seconds:7.1f}  {counts[0]:>7}  {counts[1]:>9}  {counts[2]:>7}  {name}"
