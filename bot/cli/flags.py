"""The flags that the commands share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., int])


@dataclass(frozen=True)
class Flags:
    """None is a flag that was not given, which leaves the choice to factbot.toml."""

    k: int | None = None
    budget: float | None = None
    total_budget: float | None = None
    standard: str | None = None
    bits: int | None = None
    timeout: float | None = None
    jobs: int | None = None
    no_cache: bool = False
    no_llm: bool = False
    include: tuple[Path, ...] = ()
    define: tuple[str, ...] = ()
    json: bool = False
    sarif: Path | None = None
    quiet: bool = False
    stats: bool = False
    keep: Path | None = None
    no_configure: bool = False

    @property
    def overrides(self) -> dict[str, Any]:
        """The settings that flags replace."""
        names = ("k", "budget", "total_budget", "standard", "bits")
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        return given | ({"configure": False} if self.no_configure else {})


def writable(_context: click.Context, _flag: click.Parameter, path: Path | None) -> Path | None:
    """Fails before the work, not after it."""
    if path is not None and not path.absolute().parent.is_dir():
        raise click.BadParameter(f"there is no folder {click.format_filename(path.parent)!r}")
    return path


OUTPUT_FILE = click.Path(dir_okay=False, writable=True, readable=False, path_type=Path)


def _like(setting: str) -> Callable[[click.Context, click.Parameter, Any], Any]:
    def check(_context: click.Context, _flag: click.Parameter, value: Any) -> Any:
        if value is not None and value != ():
            from bot.config import problem_with

            if problem := problem_with(setting, list(value) if isinstance(value, tuple) else value):
                raise click.BadParameter(f"it {problem}")
        return value

    return check


def _seconds(name: str, help: str) -> Callable[[Command], Command]:
    return click.option(name, type=float, metavar="S", callback=_like("budget"), help=help)


def checking_flags(command: Command) -> Command:
    folder = click.Path(file_okay=False, path_type=Path)
    for flag in reversed(
        [
            click.option("-k", type=int, metavar="N", callback=_like("k"), help="Follow loops for N rounds.  [5]"),
            _seconds("--budget", "Seconds for checking one file.  [60]"),
            _seconds("--total-budget", "Seconds for all the files together."),
            _seconds("--timeout", "Seconds for one query.  [a share of the budget]"),
            click.option("-j", "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Cores to use.  [all]"),
            click.option("--no-cache", is_flag=True, help="Neither use nor keep earlier results."),
            click.option("--no-llm", is_flag=True, help="Use no language model, even if one is configured."),
            click.option("-I", "include", type=folder, multiple=True, metavar="DIR", help="Look for headers here."),
            click.option(
                "-D", "define", multiple=True, metavar="NAME[=VALUE]", callback=_like("define"), help="Define a macro."
            ),
            click.option("--std", "standard", metavar="STD", callback=_like("standard"), help="As gcc's -std."),
            click.option("--bits", type=int, metavar="32|64", callback=_like("bits"), help="Pointer width.  [64]"),
            click.option("--no-configure", is_flag=True, help="Never run the project's configure step."),
        ]
    ):
        command = flag(command)
    return command


def common_flags(command: Command) -> Command:
    command = checking_flags(command)
    command = click.option(
        "--keep",
        type=click.Path(file_okay=False, writable=True, path_type=Path),
        callback=writable,
        metavar="DIR",
        help="Keep each query, test and checker output here.",
    )(command)
    command = click.option("--stats", is_flag=True, help="Show where the time went.")(command)
    command = click.option("-q", "--quiet", is_flag=True, help="Show only what is wrong, and no progress.")(command)
    command = click.option("--sarif", type=OUTPUT_FILE, callback=writable, help="Also write SARIF 2.1.0.")(command)
    return click.option("--json", is_flag=True, help="Print the result as JSON.")(command)
