"""Whose fault it is that a file cannot be checked. Only the author's own fails the check."""

import re
from dataclasses import replace

from bot.c.preprocess.missing import advice
from bot.outcome import FileOutcome, Outcome, Unchecked
from bot.report.escaping import ticked
from bot.review.changed_functions import Comparison, names_header
from bot.review.git.diff import Diff
from bot.review.selection import Selection
from bot.review.versions import Versions
from bot.verify.results import WHOLE_FILE

AS_ON_BASE = "It does not compile here, with or without this change."
HOW_TO_BUILD = "If it can be built on Linux, `include`, `define` and `standard` in `.github/factbot.toml` say how."
NO_TIME = "The budget ran out before it was reached. `total_budget` in `.github/factbot.toml` gives more time."
_ERROR = re.compile(r"^.*?\berror: (.*)", re.MULTILINE)


def account_for(
    outcome: Outcome, base: Outcome, selection: Selection, comparison: Comparison, versions: Versions
) -> tuple[Outcome, list[str]]:
    """Lists the edited code that was not checked. Also gives the files that were never meant to compile alone."""
    diff = versions.diff
    before = {file.path: file.result.error for file in base.files if file.result.error is not None}
    untried = {file.path for file in base.files if WHOLE_FILE in file.result.skipped}  # so no blame can be laid
    compiled = [file.text for file in outcome.files if file.result.error is None]
    ran = {change.path for change in outcome.changes if change.runs}
    files, unchecked, fragments = list[FileOutcome](), list(comparison.unchecked), list[str]()
    for file in (_blamed_for_lost_headers(file, diff) for file in outcome.files):
        path, error, name = file.path, file.result.error, file.path.rpartition("/")[2]
        missing = comparison.missing_headers.get(path)
        if error is None or file.result.error_is_ours or (missing and _was_removed(missing, diff)):
            if WHOLE_FILE in file.result.skipped and path in selection.edited and path not in ran:
                unchecked.append(Unchecked(path, NO_TIME))
        elif ((path in before or path in untried) and path not in selection.edited) or (
            name.endswith(".h") and any(f'{name}"' in text or f"{name}>" in text for text in compiled)
        ):
            fragments.append(path)
            continue
        elif missing:
            said = f"It does not compile without {ticked(missing)}. {advice(versions.head(path), missing)}"
            unchecked.append(Unchecked(path, said))
        elif path in before and not _complaints(error).isdisjoint(_complaints(before[path])):
            unchecked.append(Unchecked(path, f"{AS_ON_BASE} {HOW_TO_BUILD}", output=_first(error)))
        elif path in untried:
            unchecked.append(Unchecked(path, f"It does not compile here. {HOW_TO_BUILD}", output=_first(error)))
        files.append(file)
    return replace(outcome, files=tuple(files), unchecked=tuple(unchecked)), fragments


def _first(error: str) -> str:
    found = _ERROR.search(error)
    return found[0] if found else error


def _complaints(error: str) -> set[str]:
    """Without their places, which an edit moves."""
    return {re.sub(r"\d+", "", message) for message in _ERROR.findall(error) or [error]}


def _was_removed(header: str, diff: Diff) -> bool:
    return any(names_header(header, path) for path in diff.removed)


def _blamed_for_lost_headers(file: FileOutcome, diff: Diff) -> FileOutcome:
    """A file can be read without a header. But if the change took that header away, it has broken the build."""
    missing = (each.subject for each in file.result.assumptions if each.kind == "missing-header")
    lost = next((header for header in missing if _was_removed(header, diff)), None)
    if lost is None:
        return file
    return replace(file, result=replace(file.result, error=f"it includes {lost}, which this change removes"))
