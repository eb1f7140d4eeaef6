"""`generate`: from a task to a program or a library."""

import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bot import config, pipeline
from bot.c import project
from bot.c.syntax import encoding
from bot.cli import output
from bot.cli.flags import Flags
from bot.cli.running import Run, bounded, save, with_problems
from bot.cli.targets import Project
from bot.errors import InputError
from bot.report import terminal, words
from bot.report.report import Report

DEFAULT_NAME = "program.c"


def generate(task: str, target: Path | None, flags: Flags) -> int:
    if flags.no_llm:
        raise InputError("writing a program needs a model, so `generate` cannot take --no-llm")
    if target and task != "-" and target.resolve() == Path(task).resolve():
        raise InputError(f"-o would overwrite the task, {task}")
    run, description = Run(flags), _read(task)
    root = project.find_root(Path.cwd())
    settings = run.configured(config.load(root), root)
    folder = target if target and target.is_dir() else None
    name = target.name if target and not folder and target.suffix == ".c" else DEFAULT_NAME
    with run.working() as options:
        outcome = pipeline.generate(
            description,
            bounded(options, settings),
            run.access,
            path=name,
            build=settings.build,
            keeps_path=name != DEFAULT_NAME,
        )
    assert outcome.generated is not None
    files, chief = dict(outcome.generated.files), outcome.files[0].path
    places = {path: (folder or target.parent) / path for path in files} if target else {}
    if target and not folder and (chief == name or target.suffix == Path(chief).suffix or len(files) == 1):
        places[chief] = target
    if target and (folder or target.suffix == ".c"):
        named = {path: str(place) for path, place in places.items()}
        outcome = Project((folder or target.parent).absolute(), settings, named).as_given(outcome)
    report, is_saved = Report.of(outcome), False
    if target and (report.problems or report.errors):
        report = replace(report, remarks=(f"The result is incomplete, so {target} was not written.",))
    elif target:
        try:
            _save_all(files, places, target)
            report, is_saved = replace(report, remarks=(f"Wrote {words.listed([*map(str, places.values())])}.",)), True
        except InputError as error:
            report = with_problems(report, [str(error)])
    report = with_problems(report, run.save_sarif(report))
    if is_saved or flags.json:
        return run.deliver(report)
    output.show_code(_one_after_another(files).encode())
    output.tell_styled(terminal.to_text(report, quiet=flags.quiet))
    return report.exit_status


def _save_all(files: Mapping[str, str], places: Mapping[str, Path], target: Path) -> None:
    """The model chose the other names, so only the file that the user named is ever overwritten."""
    if target.exists() and not (target.is_file() or target.is_dir()):
        save(target, _one_after_another(files).encode())
        return
    for path, place in places.items():
        is_same = place.is_file() and place.read_bytes() == files[path].encode()
        if place != target and os.path.lexists(place) and not is_same:
            raise InputError(f"{place} exists already, so nothing was written. Remove it, or give -o an empty folder.")
    for path, place in places.items():
        save(place, files[path].encode())


def _one_after_another(files: Mapping[str, str]) -> str:
    return "\n".join(f"/* ==== {path} ==== */\n" * (len(files) > 1) + text for path, text in files.items())


def _read(task: str) -> str:
    name = "the task" if task == "-" else task
    try:
        if task == "-" and sys.stdin.isatty():
            output.tell("Type the task, then press Ctrl-D.")
        with open(0 if task == "-" else task, "rb", closefd=task != "-") as stream:
            content = stream.read(encoding.MAX_FILE_BYTES + 1)
    except OSError as error:
        hint = ". TASK is a file; to give the words themselves, pipe them to `factbot generate -`" * (" " in task)
        raise InputError(f"cannot read {name[:200]}: {error.strerror}{hint}") from None
    if len(content) > encoding.MAX_FILE_BYTES:
        raise InputError(f"{name} is too large: it is over {encoding.MAX_FILE_BYTES:,} bytes")
    document = encoding.decode(content, name)
    if document.encoding != "latin-1":
        return document.text
    output.tell(f"factbot: {name} is not UTF-8, so it was read as Latin-1 (Windows-1252)")
    # Windows puts dashes and quotation marks where Latin-1 has control characters.
    return document.text.encode("latin-1").decode("cp1252", "replace")
