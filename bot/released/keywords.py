"""Lets a module's functions and classes take arguments, and give attributes, under their released names."""

import functools
import inspect
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any


def accept_released_words(module: ModuleType, words: Mapping[str, str]) -> None:
    """`words` maps each present name to the released one. The present names keep working."""
    for name, value in list(vars(module).items()):
        if name.startswith("_") or getattr(value, "__module__", None) != module.__name__:
            continue
        if inspect.isfunction(value):
            setattr(module, name, _with_keywords(value, words))
        elif inspect.isclass(value):
            _adapt_class(value, words)


def _adapt_class(cls: type, words: Mapping[str, str]) -> None:
    initialiser = getattr(vars(cls).get("__init__"), "__code__", None)
    attributes = {*vars(cls), *vars(cls).get("__annotations__", ()), *(initialiser.co_names if initialiser else ())}
    for name, member in list(vars(cls).items()):
        if inspect.isfunction(member):
            setattr(cls, name, _with_keywords(member, words))
    for present in attributes & words.keys():
        if words[present] not in attributes:
            setattr(cls, words[present], _alias(present))


def _alias(present: str) -> property:
    return property(lambda self: getattr(self, present), lambda self, value: setattr(self, present, value))


def _with_keywords(function: Callable[..., Any], words: Mapping[str, str]) -> Callable[..., Any]:
    signature = inspect.signature(function)
    parameters = signature.parameters
    present = {words[name]: name for name in parameters if name in words and words[name] not in parameters}
    if not present:
        return function

    @functools.wraps(function)
    def adapter(*arguments: Any, **keywords: Any) -> Any:
        renamed = {present[name]: keywords.pop(name) for name in present.keys() & keywords.keys()}
        return function(*arguments, **keywords | renamed)

    released = [
        each.replace(name=words[name]) if name in present.values() else each for name, each in parameters.items()
    ]
    vars(adapter)["__signature__"] = signature.replace(parameters=released)
    return adapter
