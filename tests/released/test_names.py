"""Programs written against the released modules keep working."""

import importlib
import inspect
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

ROWS = [row.split() for row in Path(__file__).with_name("names.txt").read_text().splitlines()[1:]]


def assert_takes(function, arguments):
    unnamed, _, arguments = arguments.rpartition("/")
    first = [name for name in unnamed.split(",") if name]
    positional, _, keyword = (part.strip(",") for part in arguments.partition("*"))
    names = [name.rstrip("=") for name in positional.split(",") if name]
    required = [name for name in f"{positional},{keyword}".split(",") if name and not name.endswith("=")]
    signature = inspect.signature(function)
    signature.bind(*first, **dict.fromkeys(required))
    signature.bind(*first, *names, **{name.rstrip("="): None for name in keyword.split(",") if name})
    assert list(signature.parameters)[: len(first + names)] == first + names


def test_every_released_name_imports_and_takes_its_arguments():
    lost = []
    for path, *entries in ROWS:
        module = importlib.import_module(path)
        for entry in entries:
            name, is_function, arguments = entry.rstrip(")").partition("(")
            try:
                found = getattr(module, name)
                if is_function:
                    assert_takes(found, arguments)
            except (AttributeError, TypeError, AssertionError) as error:
                lost.append(f"{path}.{entry}: {error}")
    assert len(ROWS) > 200
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize(
    "script",
    [
        "import bot.c.text, bot.c.syntax.encoding as new; assert bot.c.text is new",
        "from bot.verify import case, schedule; assert case.Case and schedule.Stop",
        "from bot.github.context import Context, Means; assert issubclass(Context, Means)",
    ],
)
def test_an_old_path_works_as_the_first_import(script):
    subprocess.run([sys.executable, "-c", script], check=True)


def test_released_keywords_and_attributes_work_beside_the_new_ones():
    from bot.verify.batches import Batches

    others = dict.fromkeys(list(inspect.signature(Batches).parameters)[1:])
    batches = Batches(case="first", **others)
    assert (batches.case, batches.task) == ("first", "first")
    assert replace(batches, case="second").task == "second"


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        from bot.verify.case import Briefcase  # noqa: F401
