"""Which functions to read, and in which of the project's other files to look for them."""

import posixpath
import re
import sys
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

from bot.c.preprocess.driver import translate
from bot.c.preprocess.translation_unit import Translation
from bot.c.project import builds, gcc, includes, symbol_index, tree
from bot.c.project.flags import compile_commands
from bot.c.source import Source
from bot.c.syntax import uses
from bot.c.syntax.identifiers import called, identifiers, in_assembly
from bot.c.syntax.structure import Item
from bot.c.syntax.written import without_comments, written
from bot.errors import InputError

MAX_LINKED_FILES = 24
MAX_BUILT_FILES = 200  # for gcc alone, which takes far less time over a file than we do
MAX_CANDIDATES = 6  # files that are compiled in search of one name
# Characters of preprocessed code. Past these a function is left without a body, which is safe.
MAX_LINKED_CODE = 80_000  # for a program
MAX_LIBRARY_CODE = 35_000  # for a file without `main`
# What the linked files may cost to read, as `_cost` counts it. A program is worth more, since only a whole one runs.
MAX_LINKED_COST, MAX_PROGRAM_COST = 220_000, 900_000
MAX_WHOLE_PROJECT = 600_000  # bytes of C; a program of a larger project is unlikely to be linked whole
MAX_SURROUNDING_CODE = 30_000  # what the callers of a changed function also call

_AT_START = re.compile(r'(?:__attribute|\[\[)[^;{]*(?:\b_*(?:con|de)structor|"\.\w*init_array)')
_KEYWORDS = frozenset(("if", "while", "for", "switch", "return", "sizeof", "void", "int", "char", "else", "do", "case"))
# gcc turns a struct's copy, a loop or a printf into calls to these, which a project may define.
_CALLED_BY_GCC = ("memcpy", "memmove", "memset", "memcmp", "strlen", "puts", "putchar", "fputs", "fputc", "fwrite")


class Member:
    """A unit of the program, and the items of it that are to be read."""

    def __init__(self, translation: Translation) -> None:
        self.translation = translation
        self.defined: dict[str, list[Item]] = {}
        self.declared: set[str] = set()
        self.chosen: set[str] = set()
        for item in translation.clean.items:
            for name, is_definition in item.names.items():
                self.defined.setdefault(name, []).append(item) if is_definition else self.declared.add(name)
        self.exported = {name for name, items in self.defined.items() if not any(i.says("static") for i in items)}
        self.exported -= {name for item in translation.clean.items if item.says("static") for name in item.names}

    @property
    def skipped(self) -> list[str]:
        return sorted(name for name, items in self.defined.items() if items[0].body and name not in self.chosen)

    def is_left_out(self, item: Item) -> bool:
        """Whether it did not compile, and stands only as a comment."""
        return f"{self.translation.nonce}_left_out" in item.code

    def clashes_with(self, other: "Member") -> bool:
        """Two files that define one name, `main` above all, belong to different programs."""
        shared = (self.defined[name][0] for name in self.exported & other.exported)
        return any(not item.says("inline") and (item.body or "=" in item.head) for item in shared)


def choose(
    source: Source, first: Translation, focus: Collection[int] | None, overrides: Mapping[str, int], clock: gcc.Clock
) -> list[Member]:
    own = Member(first)
    room, allowance = (
        (MAX_LINKED_CODE, MAX_PROGRAM_COST) if _is_small_program(source, own) else (MAX_LIBRARY_CODE, MAX_LINKED_COST)
    )
    chooser = _Chooser(source, own, overrides, clock, MAX_LINKED_FILES, allowance)
    inserted = {name for each in first.fitted for name in identifiers(f"{each.helpers};{each.predicate}")}
    focused = None if focus is None else _in_focus(own, focus)
    if focused is None:
        lines = first.clean.lines
        in_file = {name for name, items in own.defined.items() if lines.locate(items[0].start).path == first.path}
        chooser.follow(in_file | own.exported | inserted, room)
        return chooser.members
    focused |= {name for each in first.fitted if each.function for name in each.function.names}
    chooser.follow(focused | inserted, room)
    callers = (_with_callers(own, focused) & own.defined.keys()) - own.chosen
    own.chosen |= callers
    chooser.follow_from(callers, MAX_SURROUNDING_CODE)
    return chooser.members


def _is_small_program(source: Source, own: Member) -> bool:
    if "main" not in own.exported:
        return False
    index = symbol_index.Index(source)
    sizes = accumulate(
        len(index.text_of(path))
        for path in index.paths
        if not tree.is_sideline(path, source.path) and not tree.is_test(path)
    )
    return all(size <= MAX_WHOLE_PROJECT for size in sizes)


def linked_with(source: Source, also: Sequence[str], clock: gcc.Clock) -> list[Member]:
    """The file, the others, and all that a linker needs for them, however much code that is."""
    own = Member(translate(source, (), {}, clock))
    chooser = _Chooser(source, own, {}, clock, MAX_BUILT_FILES, sys.maxsize)
    for path in [path for path in dict.fromkeys(also) if path != source.path]:
        chooser.members.append(Member(translate(replace(source, path=path), (), {}, clock, chooser.configuration)))
    chooser.follow_everything()
    return chooser.members


def out_of_reach(members: Sequence[Member]) -> list[list[Item]]:
    """For each member, the functions that no run gets to, from `main` or from what was chosen."""
    if any(member.translation.hazards for member in members):
        return [[] for _ in members]
    functions: dict[str, list[tuple[Member, Item]]] = {}
    reached = {"main", *_CALLED_BY_GCC, *(name for member in members for name in member.chosen)}
    for member in members:
        reached.update(name for mark in member.translation.marks for name in (mark.name, mark.target))
        for item in member.translation.clean.items:
            if item.body is not None and item.names:
                functions.setdefault(next(iter(item.names)), []).append((member, item))
            elif item.body is not None or "=" in item.code:
                reached |= item.mentions
    pending = list(reached)
    while pending:
        for member, item in functions.pop(pending.pop(), ()):
            pending += [name.removeprefix("__builtin_") for name in item.mentions]
            pending += in_assembly(member.translation.clean.text[item.start : item.end])
    return [[item for left in functions.values() for owner, item in left if owner is member] for member in members]


def replaced_elsewhere(source: Source, members: Sequence[Member]) -> list[str]:
    """Hazards: weak functions that are called, and that another file may define. A replay would run the wrong one."""
    weak = [
        (mark.name, member.translation.path)
        for member in members
        for mark in member.translation.marks
        if mark.attribute == "weak"
        if mark.name in member.defined
        or any(each.target and each.name == mark.name for each in member.translation.marks)
    ]
    if not weak:
        return []
    index = symbol_index.Index(source)
    chosen = [(name, item) for member in members for name in member.chosen for item in member.defined[name]]
    calls = {callee for name, item in chosen for callee in called(item.code) - {name}}
    return [
        f"the weak function {name} in {path}, which {other} may replace"
        for name, path in weak
        for other in (index.files_for(name) if name in calls else ())
        if other != path and not tree.is_sideline(other, path)
    ]


def run_before_main(source: Source, members: Sequence[Member]) -> list[str]:
    """Hazards: constructors in files that nothing calls into, which the build may link all the same."""
    if "main" not in members[0].exported:
        return []
    index, linked = symbol_index.Index(source), {member.translation.path for member in members}
    others = [path for path in index.paths if path not in linked and not tree.is_sideline(path, source.path)]
    if not others:
        return []
    headers = (path for path in tree.listing(source.root).paths if path.endswith(".h"))
    definitions = (
        each for path in index.files_holding("structor", headers) for each in written(index.text_of(path)).definitions
    )
    words = ["structor", "init_array", *(each.name for each in definitions if _AT_START.search(each.body))]
    shared = {name for member in members for name in member.exported} - {"main"}
    hazards = []
    for path in sorted({path for word in words for path in index.files_holding(word, others)}):
        file = written(index.text_of(path))
        names, own = identifiers(file.plain), symbol_index.defined_in(source, path)
        has_one = _AT_START.search(without_comments(file.text)) or names.intersection(words)
        if not has_one or index.files_for("main", [path]):
            continue
        # It acts on this program by name, or through a third file.
        if names & shared or any(index.files_for(name, others) for name in called(file.plain) - own - _KEYWORDS):
            hazards.append(f"a constructor or destructor in {path}, which may be linked with this program")
    return hazards


def _in_focus(own: Member, focus: Collection[int]) -> set[str] | None:
    """The functions and variables on those lines, and those that use a macro or a type there.

    None when the lines could matter to any function, as an `#include` does.
    """
    unit, names, elsewhere = own.translation, set[str](), set(focus)
    for item, lines in unit.items_on(focus):
        names |= item.names.keys()
        elsewhere.difference_update(lines if item.body is not None else ())
    texts = unit.texts()
    changed = uses.named_on(texts[unit.path], elsewhere) if elsewhere else set()
    if changed is None:
        return None
    # The callers of a function are found later, and get less room.
    reached = uses.spread(changed - own.defined.keys() - own.declared, texts.values())
    return None if reached is None else names | (reached & own.defined.keys())


def _with_callers(own: Member, names: set[str]) -> set[str]:
    """Also through tables of function pointers."""
    users: dict[str, list[str]] = {}
    for name, items in own.defined.items():
        for mention in {mention for item in items for mention in item.mentions} & (own.defined.keys() | names):
            users.setdefault(mention, []).append(name)
    found, pending = set(names), list(names)
    while pending:
        new = set(users.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return found


def _are_built_alike(one: Translation, other: Translation) -> bool:
    """For one machine, and with the same file wherever a header that they share includes one of several."""
    ours, theirs = one.texts(), other.texts()
    names = ({posixpath.basename(path) for path in a.keys() - b.keys()} for a, b in ((ours, theirs), (theirs, ours)))
    differing = set.intersection(*names)
    shared = (name[1:-1] for path in ours.keys() & theirs.keys() for name in includes.mentioned(ours[path]))
    is_alike = differing.isdisjoint(map(posixpath.basename, shared))
    return is_alike and sorted(one.flags.machine) == sorted(other.flags.machine)


def _size(item: Item) -> int:
    """A long table costs little, unless it is used."""
    size = len(item.code) - item.code.count(" ")
    return size if item.body is not None else min(size, 10_000)


def _cost(unit: Translation) -> int:
    """In characters of the project's code. Those of the system's headers take far less time."""
    return 10_000 + sum(map(_size, unit.clean.items)) + len(unit.clean.text) // 12


class _Chooser:
    def __init__(
        self, source: Source, own: Member, overrides: Mapping[str, int], clock: gcc.Clock, most: int, allowance: int
    ) -> None:
        self.most, self._allowance = most, allowance
        self.source, self.overrides, self.clock = source, overrides, clock
        self._is_whole = allowance > MAX_LINKED_COST  # whether files are linked even when their code is not read
        self._for_tables = 0 if self._is_whole else allowance // 2  # what must be left to follow one
        self._passed: set[tuple[str, str]] = set()
        self.members = [own]
        self._reserve = clock.left / 2  # for reading what has been chosen
        self._out_of_time = False
        self.configuration = own.translation.includes.configuration if own.translation.includes else None
        self._reach: dict[str, list[str]] = {}
        self._tried: dict[str, Member | None] = {}
        self._owners: dict[str, Member | None] = {}

    def follow(self, names: Collection[str], room: int) -> None:
        """Chooses names of the first unit and all that they lead to. Only other files' code uses up `room`."""
        self._spread(deque((self.members[0], name, False) for name in sorted(names)), room, free=self.members[0])

    def follow_everything(self) -> None:
        for member in self.members:  # which grows
            self._spread(deque((member, name, False) for name in sorted(member.defined)), sys.maxsize, free=member)

    def follow_from(self, chosen: Collection[str], room: int) -> None:
        own = self.members[0]
        self._spread(deque(use for name in sorted(chosen) for use in self._uses(own, name)), room, free=None)

    def _uses(self, member: Member, name: str) -> list[tuple[Member, str, bool]]:
        items = [item for item in member.defined.get(name, ()) if not member.is_left_out(item)]
        calls = {callee for item in items if item.body for callee in called(item.code)}
        used = {used for item in items for used in item.mentions}
        return [(member, each, each in calls) for each in sorted(used, key=lambda each: (each not in calls, each))]

    def _spread(self, pending: deque[tuple[Member, str, bool]], room: int, free: Member | None) -> None:
        """Breadth first. What only a table points to, in another file, comes last."""
        later: deque[tuple[Member, str, bool]] = deque()
        while pending or (later and self._allowance > self._for_tables):
            user, name, is_called = (pending or later).popleft()
            owner = user if name in user.defined else None
            if owner is None and (room > 0 or self._is_whole) and (is_called or name in user.declared):
                owner = self._owner(user, name)
            if owner is None or name in owner.chosen or (owner.translation.path, name) in self._passed:
                continue
            size = 0 if owner is free else sum(_size(item) for item in owner.defined[name] if item.body)
            if size <= room:
                room -= size
                owner.chosen.add(name)
            elif self._is_whole:
                self._passed.add((owner.translation.path, name))
            else:
                continue
            is_table = owner.defined[name][0].body is None
            for use in self._uses(owner, name):
                (later if is_table and use[1] not in owner.defined else pending).append(use)

    def _owner(self, user: Member, name: str) -> Member | None:
        unit = user.translation
        if name in _KEYWORDS or name.startswith(("__", unit.nonce)) or name in unit.clean.system_names:
            return None
        if name not in self._owners:
            linked = next((member for member in self.members if name in member.exported), None)
            self._owners[name] = linked or self._search(user, name)
        return self._owners[name]

    def _search(self, user: Member, name: str) -> Member | None:
        """A wrong guess here would prove facts about another program, so a doubt leaves the name undefined."""
        here = user.translation.path
        is_first = len(self._tried) == 0  # one file is always worth its cost
        if self._allowance < self._least_cost and not is_first:
            return None
        paths = self._index.files_for(name, self._within_reach(here))
        paths = [path for path in paths if path in self._built] or paths
        while paths and len(self.members) <= self.most and not self._out_of_time:
            closest = tree.nearest(paths, here)
            if self._are_other_ports(closest, here):
                return None
            if len(closest) > MAX_CANDIDATES or (
                not is_first and sum(map(self._likely_cost, closest)) > self._allowance
            ):
                return None
            found = [member for path in closest if (member := self._member(path)) and name in member.exported]
            found = [member for member in found if self._belongs(member, here)]
            if len(found) > 1 or self._out_of_time:
                return None
            if found:
                self.members += found
                return found[0]
            paths = [path for path in paths if path not in closest]
        return None

    def _are_other_ports(self, paths: Sequence[str], here: str) -> bool:
        """Folders that each define the name, or that hold a file named as ours is, are alternatives to one another."""
        folders = {posixpath.dirname(path) for path in paths}
        namesakes = {
            posixpath.dirname(path) for path in self._index.paths if path.endswith(f"/{posixpath.basename(here)}")
        }
        is_beside = [folder in namesakes and not here.startswith(f"{folder}/") for folder in folders]
        return len(folders) > 2 or (all(is_beside) and len(namesakes) > 2)

    def _within_reach(self, here: str) -> list[str]:
        if here not in self._reach:
            paths = (path for path in self._index.paths if path != self.source.path)
            self._reach[here] = [path for path in paths if not tree.is_sideline(path, here)]
        return self._reach[here]

    @cached_property
    def _least_cost(self) -> int:
        """Another file is taken to include what this one does."""
        unit = self.members[0].translation
        lines = unit.clean.lines
        return _cost(unit) - sum(_size(item) for item in unit.clean.items if lines.locate(item.start).path == unit.path)

    def _likely_cost(self, path: str) -> int:
        return 0 if path in self._tried else self._least_cost + len(self._index.text_of(path)) // 2

    def _belongs(self, member: Member, here: str) -> bool:
        """What a program elsewhere gives a library is only one of the things that it could be given."""
        is_elsewhere = posixpath.dirname(member.translation.path) != posixpath.dirname(here)
        return not any(map(member.clashes_with, self.members)) and not (is_elsewhere and "main" in member.exported)

    @cached_property
    def _built(self) -> Collection[str]:
        return compile_commands(self.source.root).keys() or builds.describe(self.source).commands.keys()

    @cached_property
    def _index(self) -> symbol_index.Index:
        return symbol_index.Index(self.source)

    def _member(self, path: str) -> Member | None:
        if path not in self._tried:
            cost, self._tried[path] = self._likely_cost(path), None
            clock = gcc.Clock(path, self.clock.left - self._reserve)
            try:
                translation = translate(replace(self.source, path=path), (), self.overrides, clock, self.configuration)
            except InputError as error:
                self._allowance -= cost
                self._out_of_time |= isinstance(error, gcc.OutOfTime)
                return None
            self._allowance -= _cost(translation)
            if _are_built_alike(translation, self.members[0].translation):
                self._tried[path] = Member(translation)
        return self._tried[path]
