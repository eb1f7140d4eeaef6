"""Pointers into an array that is a member of a struct, which must not run on into the next member."""

from dataclasses import dataclass

from bot.c import ir
from bot.verify.formula.terms import Term


@dataclass(frozen=True)
class MemberArray:
    start: Term  # a pointer
    size: int
    element: int  # the size of one


class MemberArrays:
    """The member array, if any, that each pointer was last derived from.

    Equal pointers are one term, so this can be wrong either way. It is used only for silent checks, on which no
    fact rests. It is right for a pointer that has just been derived, as an argument is.
    """

    def __init__(self) -> None:
        self._arrays: dict[Term, MemberArray] = {}

    def get(self, pointer: Term) -> MemberArray | None:
        return self._arrays.get(pointer)

    def derive(self, pointer: Term, array: MemberArray | None) -> Term:
        if array:
            self._arrays[pointer] = array
        else:
            self._arrays.pop(pointer, None)
        return pointer


def member_array(place: ir.Place, start: Term) -> MemberArray | None:
    """An array of one element is the old way to write a flexible member."""
    element = place.type.target if isinstance(place, ir.Member) and place.type.kind == "array" else None
    return MemberArray(start, place.type.size, element.size) if element and 0 < element.size < place.type.size else None
