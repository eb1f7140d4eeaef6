"""What has been proposed about one file. None of it is known to be true."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from bot.c.source import Insertion
from bot.contracts.claims import Claim


@dataclass(frozen=True)
class Intent:
    """A property in words."""

    id: str
    text: str
    stated: bool = False  # by the author, and not merely guessed by the model
    quote: str = ""  # the author's own words that state it
    quoted_from: str = ""
    function: str = ""  # when they are in its comment, and so promise nothing of any other


@dataclass(frozen=True)
class Gloss:
    sentence: str = ""
    intent: str = ""  # the id of the property that the claim supports


@dataclass(frozen=True)
class Proposal:
    insertion: Insertion
    gloss: Gloss = Gloss()
    function: str = ""
    needs_all_runs: bool = False  # to be worth showing


@dataclass(frozen=True)
class Rejection:
    function: str
    predicate: str
    reason: str
    is_ours: bool = False  # factbot cannot read the claim or its function, which is no mistake of the model's


@dataclass(frozen=True)
class Proposals:
    intents: tuple[Intent, ...] = ()
    claims: tuple[Proposal, ...] = ()
    asserts: Mapping[int, Gloss] = field(default_factory=dict)  # about the file's own, by line
    invariants: tuple[Insertion, ...] = ()
    reduced: Mapping[str, int] = field(default_factory=dict)
    rejections: tuple[Rejection, ...] = ()
    notes: tuple[str, ...] = ()
    library: tuple[Claim, ...] = ()  # contracts, invariants of types and scenarios

    def __add__(self, other: "Proposals") -> "Proposals":
        """A claim that both make is kept once, as the first makes it."""
        claims: dict[tuple[int, str], Proposal] = {}
        for claim in self.claims + other.claims:
            claims.setdefault((claim.insertion.line, "".join(claim.insertion.predicate.split())), claim)
        return Proposals(
            intents=tuple(dict.fromkeys(self.intents + other.intents)),
            claims=tuple(claims.values()),
            asserts={**self.asserts, **other.asserts},
            invariants=self.invariants + other.invariants,
            reduced={**self.reduced, **other.reduced},
            rejections=self.rejections + other.rejections,
            notes=self.notes + other.notes,
            library=tuple({replace(each, key=""): each for each in self.library + other.library}.values()),
        )

    def claim(self, key: str) -> Proposal | None:
        return next((claim for claim in self.claims if claim.insertion.key == key), None)

    def moved(self, move: Callable[[int], int]) -> "Proposals":
        """The same proposals, about an edited file."""

        def shifted(insertion: Insertion) -> Insertion:
            return replace(insertion, line=move(insertion.line))

        return replace(
            self,
            claims=tuple(replace(claim, insertion=shifted(claim.insertion)) for claim in self.claims),
            asserts={move(line): gloss for line, gloss in self.asserts.items()},
            invariants=tuple(map(shifted, self.invariants)),
        )
