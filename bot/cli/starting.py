"""`init`: the files that a repository needs for its first review."""

import os
import re
from pathlib import Path

from bot.c import project
from bot.cli import output
from bot.config import CONFIG_PATH
from bot.errors import InputError
from bot.report.escaping import for_terminal

PLACEHOLDER = "OWNER/factbot/action@main"
CHECKS, FORKS, COMMANDS = "factbot.yml", "factbot-forks.yml", "factbot-commands.yml"
CODE_SCANNING = "factbot-code-scanning.yml"
OUTDATED = (
    f"\n{CHECKS} also answers commands, so {COMMANDS} was not written. In that form a comment can make the check pass, "
    "and merge queues stall. To renew it, delete it and run `factbot init` again."
)
_PACKAGE = Path(__file__).parents[1]


def init(folder: Path, reference: str | None, *, code_scanning: bool = False) -> int:
    action = _action(reference) if reference is not None else PLACEHOLDER
    # The wheel carries a copy of the checkout's folder.
    workflows = _PACKAGE / "workflows" if (_PACKAGE / "workflows").is_dir() else _PACKAGE.parent / "action/workflows"
    root, needs_address = project.find_root(folder.resolve()), False
    is_outdated = _answers_commands(root / ".github/workflows" / CHECKS)
    wanted = {CHECKS: True, FORKS: True, COMMANDS: not is_outdated, CODE_SCANNING: code_scanning}
    files = {f".github/workflows/{name}": workflows / name for name, is_wanted in wanted.items() if is_wanted}
    files[CONFIG_PATH] = Path(__file__).with_name("factbot.toml")
    for name, original in files.items():
        content = original.read_text().replace(PLACEHOLDER, action)
        is_new = _create(root / name, content)
        needs_address |= is_new and PLACEHOLDER in content
        shown = for_terminal(os.path.relpath(root / name))
        output.show(f"wrote {shown}" if is_new else f"kept {shown}, which is there already")
    if is_outdated:
        output.show(OUTDATED)
    if needs_address:
        output.show(f"\nIn the workflows, replace {PLACEHOLDER} with the address of your copy of factbot.")
    output.show("Commit these to the default branch. For a model's proposals, add the secret OPENAI_API_KEY.")
    return 0


def _answers_commands(workflow: Path) -> bool:
    """With a second workflow for them, each command would be answered twice."""
    try:
        return re.search(rb"(?m)^[^#\n]*\bissue_comment\b", workflow.read_bytes()) is not None
    except OSError:
        return False


def _action(reference: str) -> str:
    parts = re.fullmatch(r"(\w[\w.-]*/[\w.-]+)(?:/action)?@([\w./-]+)", reference, re.ASCII)
    if not parts:
        raise InputError(f"--action must look like OWNER/REPO@REF, not {reference!r}")
    return f"{parts[1]}/action@{parts[2]}"


def _create(path: Path, content: str) -> bool:
    if os.path.lexists(path):
        return False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x") as stream:
            stream.write(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return True
