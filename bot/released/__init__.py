"""Keeps programs working that were written against a released factbot. Nothing else in `bot` imports from here.

An old path gives the very module that replaced it, so classes, caches and patched constants are shared.
"""

import importlib
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from bot.released.table import MODULES, NAMES, WORDS


class _MovedModule:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        from bot.released.keywords import accept_released_words

        module = importlib.import_module(MODULES[placeholder.__name__])
        for package, words in WORDS.items():
            if module.__name__.startswith(package):
                accept_released_words(module, words)
        if module.__name__.startswith(("bot.verify.solver", "bot.verify.strategies", "bot.verify.driver")):
            from bot.released.verifier import restore_members

            restore_members()
        sys.modules[placeholder.__name__] = module


class _WithReleasedNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        names: Mapping[str, str] = NAMES[module.__name__]

        def released(name: str) -> Any:
            if name not in names:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            home, _, present = names[name].rpartition(".")
            return getattr(importlib.import_module(home), present)

        vars(module)["__getattr__"] = released


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, _MovedModule())  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if name in NAMES else None
        if spec and spec.origin:
            spec.loader = _WithReleasedNames(name, spec.origin)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
