"""What memory is made of: blocks, and the values that registers hold."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from bot.verify.formula.terms import Term
from bot.verify.symbolic.contents import Contents


@dataclass(eq=False)
class Block:
    """One C object. An `input` block is one that a caller whom we cannot see points us to."""

    id: int
    kind: Literal["local", "global", "literal", "heap", "input", "function"]
    label: str
    base: Term
    size: Term | None  # None when it is not known
    initial: Contents | None = None  # what it holds in a state that has not written it
    constant: bool = False
    root: str = ""  # the parameter or global through which an input block is reached
    array: int = 0  # the name of an input block's first contents
    alignment: int = 1  # that its address is known to have
    allocated: bool = False  # by malloc or its kin, so that it may be freed
    path: str = ""  # how C would name the pointer to an input block: `list->head`


@dataclass(frozen=True)
class Aggregate:
    """A struct's value."""

    contents: Contents
    offset: Term


Value = Term | Aggregate


@dataclass(frozen=True, eq=False)
class Memo:
    """What a pure call returned, which it returns again while what it read is unchanged."""

    result: Term
    reads: tuple[tuple[Block, Contents, Term], ...]  # each with what it held, and whether it had been freed


# Memory maps a Block to its contents. Any other key is a register: a scalar whose address is never taken.
Stored = Term | Aggregate | Contents | Memo


@dataclass(frozen=True)
class Freed:
    """The register that says whether a heap block has been freed."""

    block: Block
