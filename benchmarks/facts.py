"""The share of a library's public functions that get a fact which catches a mutant, with no model.

    python -m benchmarks.facts CHECKOUT[:FILE,...]... [--budget S] [--minutes N] [--results FILE] [--sample N]

A function is public if a header of its project names it. Files that are in the results already are not run again.
"""

import argparse
import json
import random
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bot.c.project import c_files, read_text, tree
from bot.c.source import Source
from bot.c.syntax.identifiers import identifiers
from bot.contracts import engine
from bot.contracts.library import Library
from bot.errors import InputError
from bot.facts.comment import render
from bot.steps.contracting import FOR_MINING
from bot.verify.request import Options


def sources(argument: str) -> Iterator[Source]:
    folder, _, listed = argument.partition(":")
    root = Path(folder).resolve()
    own = (path for path in c_files(root) if path.endswith(".c") and not tree.is_sideline(path, "library.c"))
    return (Source(root, path) for path in (listed.split(",") if listed else own))


def measure(source: Source, budget: float) -> dict[str, Any]:
    started = time.monotonic()
    try:
        library = Library(source, (), budget)
        declared = identifiers(" ".join(read_text(source, path) for path in library.headers))
        public = [] if "main" in library.functions else [each.name for each in library.public if each.name in declared]
        facts = engine.mine(source, None, (), Options(budget=FOR_MINING * budget)) if public else []
    except InputError as error:
        return {"public": [], "facts": [], "error": str(error)}
    found = [{"function": fact.function, "comment": "\n".join(render(fact))} for fact in facts if fact.mutants]
    return {"public": public, "facts": found, "seconds": round(time.monotonic() - started, 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("checkouts", nargs="+")
    parser.add_argument("--budget", type=float, default=Options.budget, help="seconds for one file, as for annotate")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="start no file after this long")
    parser.add_argument("--results", type=Path, help="a JSON file to go on from")
    parser.add_argument("--sample", type=int, default=10, help="facts to show, drawn at random")
    given = parser.parse_args()
    results = json.loads(given.results.read_text()) if given.results and given.results.exists() else {}
    deadline = time.monotonic() + 60 * given.minutes
    for source in (each for argument in given.checkouts for each in sources(argument)):
        if (key := f"{source.root.name}/{source.path}") not in results and time.monotonic() < deadline:
            results[key] = measure(source, given.budget)
            if given.results:
                given.results.write_text(json.dumps(results, indent=1))
    covered = total = 0
    for key, result in results.items():
        own = len({fact["function"] for fact in result["facts"]}.intersection(result["public"]))
        covered, total = covered + own, total + len(result["public"])
        print(f"{key}: {result.get('error') or f'{own} of ' + str(len(result['public']))}")
    print(f"{covered} of {total} public functions ({covered / max(total, 1):.0%}) have a fact that catches a mutant")
    comments = [f"{key}\n{fact['comment']}" for key, result in results.items() for fact in result["facts"]]
    for comment in random.Random(0).sample(comments, min(given.sample, len(comments))):
        print(f"\n{comment}")


if __name__ == "__main__":
    main()
