"""Families of generated programs. To add one, put a module here with a tuple `FAMILIES`; nothing else lists them.

Most are a function from a random generator to a Draft, wrapped by `drafted`: see evaluation.py. One with a truth of
another sort supplies its own function from a Trial to a Report: see conditions.py.
"""

import importlib
import pkgutil

from benchmarks.differential.trials import Family


def every_family() -> dict[str, Family]:
    modules = (importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    return {family.name: family for module in modules for family in module.FAMILIES}
