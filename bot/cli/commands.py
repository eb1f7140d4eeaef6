"""The commands and their arguments. Each returns its exit status."""

from pathlib import Path
from typing import Any

import click

from bot import __version__
from bot.cli.flags import Flags, checking_flags, common_flags, writable

_EXIT_STATUSES = """\b
Exit status:
  0  nothing wrong
  1  a reproduced bug, or a committed fact that no longer holds
  2  bad usage or input, such as a file that does not compile
  3  factbot could not do its job
"""
_paths = click.argument("paths", metavar="PATH...", nargs=-1, required=True)
_force_exclude = click.option(
    "--force-exclude", is_flag=True, help="Skip excluded and vendored files even when they are named."
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]}, epilog=_EXIT_STATUSES)
@click.version_option(__version__, message="factbot %(version)s")
def factbot() -> None:
    """Reviews C code with proofs. What it says is either proved, or reproduced on the compiled program."""


@factbot.command(short_help="Decide assertions and FACT comments, and look for defects.")
@_paths
@_force_exclude
@common_flags
def verify(paths: tuple[str, ...], force_exclude: bool, **flags: Any) -> int:
    """Decides the assertions and FACT comments in C files or folders, and looks for undefined behaviour.

    It never uses a language model.
    """
    from bot.cli import checking

    return checking.verify(paths, Flags(**flags), force_exclude=force_exclude)


@factbot.command(short_help="Verify, and also find and prove new facts.")
@_paths
@click.option("--write", is_flag=True, help="Add the facts to the files.")
@_force_exclude
@common_flags
def annotate(paths: tuple[str, ...], write: bool, force_exclude: bool, **flags: Any) -> int:
    """Verifies, and also proposes and proves new facts, with a language model if one is configured.

    The facts are printed as a diff after the report; `git apply` takes the output as it is.
    """
    from bot.cli import checking

    return checking.annotate(paths, Flags(**flags), write=write, force_exclude=force_exclude)


@factbot.command(short_help="Prove one claim, or find an input that breaks it.")
@click.argument("file")
@click.argument("claim")
@click.option("--at", metavar="FUNCTION|LINE", help="At each exit of a function, or just above a line.")
@common_flags
def prove(file: str, claim: str, at: str | None, **flags: Any) -> int:
    """Proves CLAIM about FILE, or finds an input that breaks it.

    A claim in words needs a language model. A C expression with --at needs none; in it, RESULT is what the function
    returns. The exit status is 0 if proved, 1 if broken, and 3 if neither.

    \b
      factbot prove clamp.c 'RESULT <= high' --at clamp
      factbot prove sort.c 'the array ends up sorted'
    """
    from bot.cli import checking

    return checking.prove(file, claim, at, Flags(**flags))


@factbot.command(short_help="Turn a task into a C program with proved facts.")
@click.argument("task")
@click.option(
    "-o",
    "--output",
    "target",
    type=click.Path(writable=True, readable=False, path_type=Path),
    callback=writable,
    help="Where the source goes. A library's header and test go beside it. A folder takes them all.",
)
@common_flags
def generate(task: str, target: Path | None, **flags: Any) -> int:
    """Writes a C program or library, with proved facts, for the task described in the file TASK (- for standard input).

    It needs a language model. Without -o the program goes to stdout, and the report to stderr.
    """
    from bot.cli import generating

    return generating.generate(task, target, Flags(**flags))


@factbot.command(short_help="Show the review that this branch would get.")
@click.option("--base", metavar="REF", help="The branch to compare with.  [the default branch]")
@click.option("--markdown", is_flag=True, help="Print the review as GitHub would get it.")
@common_flags
def review(base: str | None, markdown: bool, **flags: Any) -> int:
    """Shows the review that the current branch would get as a pull request. It posts nothing."""
    from bot.cli import reviewing

    return reviewing.review(base, Flags(**flags), markdown=markdown)


@factbot.command(short_help="Handle a GitHub Actions event.")
@checking_flags
def action(**flags: Any) -> int:
    """Handles the GitHub Actions event that the environment describes."""
    from bot.cli import reviewing

    return reviewing.action(Flags(**flags))


@factbot.command(short_help="Run the GitHub App.")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), metavar="N", default=8000, help="0 is any free port.  [8000]")
@click.option("--worker/--no-worker", default=True, help="Also run jobs.  [yes]")
def serve(host: str, port: int, worker: bool) -> int:
    """Runs the GitHub App: POST /webhook, GET /healthz, GET /metrics. With no credentials it offers a set-up page."""
    from bot.service import commands

    commands.serve(host, port, worker)
    return 0


@factbot.command(short_help="Run the GitHub App's jobs.")
def worker() -> int:
    """Runs the jobs that `factbot serve` stores. Any number of workers can share a Postgres database."""
    from bot.service import commands

    commands.work()
    return 0


@factbot.command(short_help="Add the workflows and settings to a repository.")
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path), default=".")
@click.option("--action", "reference", metavar="OWNER/REPO@REF", help="The copy of factbot that the workflows use.")
@click.option("--code-scanning", is_flag=True, help="Also write a workflow that keeps code scanning's alerts current.")
def init(folder: Path, reference: str | None, code_scanning: bool) -> int:
    """Writes the GitHub workflows and a commented .github/factbot.toml. It overwrites nothing."""
    from bot.cli import starting

    return starting.init(folder, reference, code_scanning=code_scanning)


@factbot.command(short_help="Check the compiler, checkers, sandbox and model.")
@click.option("--json", is_flag=True, help="Print the result as JSON.")
@click.option("--ask-model", is_flag=True, help="Also send the model one tiny request.")
def doctor(json: bool, ask_model: bool) -> int:
    """Shows what factbot has to work with, and makes each checker refute claims that are known to be false."""
    from bot.cli import doctor

    return doctor.examine(as_json=json, ask_model=ask_model)
