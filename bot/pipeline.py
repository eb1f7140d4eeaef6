"""From code, or from a task, to proved facts. `generate` is Algorithm 1 of the Viverra paper, followed by repair.

The model only ever proposes, and `decide` alone makes a fact. What needs a model is imported where it is used, so
that `verify` starts quickly.
"""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from bot.c.source import Build, Source
from bot.cospec.usage import HOW_TO_CONFIGURE, ModelAccess
from bot.errors import InputError
from bot.outcome import Outcome
from bot.steps.budget import Budget
from bot.steps.deciding import decide
from bot.steps.subject import Subject
from bot.steps.summing import new_facts, outcome, sum_up
from bot.verify.request import Options, Request

if TYPE_CHECKING:
    from bot.cospec.model import Model
    from bot.steps.regressing import Regression


def verify(requests: Sequence[Request], options: Options) -> Outcome:
    """Decides each file's asserts and committed facts, and looks for defects. Never uses a model."""
    files = decide([Subject.of(request) for request in requests], Budget(options))
    return outcome([sum_up(file) for file in files])


def annotate(
    requests: Sequence[Request],
    options: Options,
    access: ModelAccess | None = None,
    *,
    description: str = "",
    offer_fixes: bool = False,
    hidden: Callable[[str], bool] | None = None,
    model: "Model | None" = None,
    on_decided: "Callable[[Sequence[Regression]], None] | None" = None,
) -> Outcome:
    """Also proposes new claims and proves them. A model that fails is named in the outcome, and the rest goes on.

    `hidden` says which other files the model may not see. A caller with questions of its own gives an open `model`,
    and asks them in `on_decided`: that comes between the model's two rounds, with the claims that only the base keeps.
    """
    from bot.cospec.claims import Brief
    from bot.cospec.code import nothing_hidden
    from bot.cospec.model import Model
    from bot.steps import fixing, proposing, regressing

    budget, hidden = Budget(options), hidden or nothing_hidden
    with Model(access, options.cancel) if access and not model else nullcontext(model) as model:
        files = [Subject.of(request) for request in requests]
        with budget.keeping_for_proofs():
            files = proposing.propose(files, model, Brief(options.k, description, hidden=hidden), budget)
        files = decide(files, budget)
        if model:
            regressions = regressing.find(files, budget)
            if on_decided:
                on_decided(regressions)
            widen = partial(proposing.widen, model=model, budget=budget, hidden=hidden)
            files = fixing.weigh_failures(
                files, model, description, offer_fixes, budget, regressions=regressions, hidden=hidden, meanwhile=widen
            )
        return outcome([sum_up(file, new_facts(file)) for file in files], model)


def generate(
    task: str,
    options: Options,
    access: ModelAccess | None,
    *,
    path: str = "program.c",
    previous: str | None = None,
    follow_up: str = "",
    build: Build | None = None,
    keeps_path: bool = False,
    repository: Path | None = None,
    hidden: Callable[[str], bool] | None = None,
    earlier_files: Mapping[str, str] | None = None,
) -> Outcome:
    """Writes a program or a library with its facts. Raises if the model fails before there is any code.

    A program goes to `path`, and a library beside it; with `keeps_path`, its source has that name too. The task may
    add to the code of a `repository`. A follow-up revises the program `previous`, or `earlier_files`, which are by path
    and not in the repository.
    """
    from bot.cospec import drafts, synthesis
    from bot.cospec.claims import Brief
    from bot.cospec.code import nothing_hidden
    from bot.cospec.model import Model
    from bot.facts import reading
    from bot.steps import generating

    wish = synthesis.Task.of(task, follow_up)
    if access is None:
        raise InputError(f"Writing a program needs a model: {HOW_TO_CONFIGURE}.")
    budget = Budget(replace(options, require_sandbox=True))  # the model's code is a stranger's
    hidden, build, kept = hidden or nothing_hidden, build or Build(), earlier_files or {}
    earlier = {each: reading.read(text).facts for each, text in {path: previous or "", **kept}.items()}
    with Model(access, options.cancel) as model, tempfile.TemporaryDirectory(prefix="factbot-") as empty:
        budget.tell(path, "asking the model for properties and a program")
        overlay = {each: drafts.cleaned(text) for each, text in kept.items()}
        target = Source(repository or Path(empty), path, build if repository else replace(build, includes=()), overlay)
        failing_test = partial(generating.failing_test, budget=budget)
        specification, code = synthesis.specify_and_write(
            model, wish, target, previous, keeps_path=keeps_path, hidden=hidden, failing_test=failing_test
        )
        facts = tuple(fact for each in earlier.values() for fact in each)
        brief = Brief(options.k, wish.description, specification.intents, facts, hidden)
        return generating.finished(code.source, wish, specification, brief, earlier, model, budget)


def prove(
    source: Source, claim: str, options: Options, access: ModelAccess | None, *, at: str | int | None = None
) -> Outcome:
    """Decides one claim, in words or in C. `at` is a line, or a function at each of whose exits it should hold."""
    from bot.cospec.code import Code
    from bot.cospec.model import Model
    from bot.steps import asking

    with Model(access, options.cancel) if access else nullcontext() as model:
        question = asking.pose(Code.of(source), claim, at, model)
        (file,) = decide([question.subject], Budget(options))
        result, answer = asking.answer(question, file)
        return replace(outcome([result], model), answer=answer)
