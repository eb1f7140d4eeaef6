"""The scout's process. Prints `[key, needs]` for each key as it is settled; `needs` is null if it was refuted."""

import json
import sys
import time
from typing import Any

import bitwuzla as bz
from bitwuzla import Kind

_KINDS = {
    "not": Kind.NOT, "and": Kind.AND, "or": Kind.OR, "ite": Kind.ITE, "eq": Kind.EQUAL, "slt": Kind.BV_SLT,
    "ult": Kind.BV_ULT, "add": Kind.BV_ADD, "pointer": Kind.BV_ADD, "sub": Kind.BV_SUB, "mul": Kind.BV_MUL,
    "sdiv": Kind.BV_SDIV, "srem": Kind.BV_SREM, "udiv": Kind.BV_UDIV, "urem": Kind.BV_UREM, "bitand": Kind.BV_AND,
    "bitor": Kind.BV_OR, "bitxor": Kind.BV_XOR, "shl": Kind.BV_SHL, "lshr": Kind.BV_SHR, "ashr": Kind.BV_ASHR,
}  # fmt: skip


class Scout:
    def __init__(self, job: dict[str, Any]) -> None:
        self.deadline = time.monotonic() + job["seconds"]
        self.until = self.deadline
        self.manager, options = bz.TermManager(), bz.Options()
        options.set(bz.Option.PRODUCE_MODELS, True)
        options.set(bz.Option.PRODUCE_UNSAT_ASSUMPTIONS, True)
        self.solver = bz.Bitwuzla(self.manager, options)
        self.solver.configure_terminator(lambda: time.monotonic() > self.until)
        self.terms: dict[int, Any] = {}
        self.arrays: dict[tuple[int, int], Any] = {}
        for number, *description in job["terms"]:
            self.terms[number] = self._term(*description)
        self.switches = {key: self._flag() for key in job["guesses"] + job["lemmas"]}
        self.keys = {switch: key for key, switch in self.switches.items()}
        ways: dict[int, list[Any]] = {}
        so_far = self.manager.mk_true()
        for is_assumption, number, key in job["events"]:
            term = self.terms[number]
            if is_assumption:
                so_far = self._make(
                    Kind.AND, so_far, term if key < 0 else self._make(Kind.IMPLIES, self.switches[key], term)
                )
            else:
                ways.setdefault(key, []).append(self._make(Kind.AND, so_far, term))
        self.broken = {key: self._flag() for key in ways}
        for key, flag in self.broken.items():
            self.solver.assert_formula(self._make(Kind.EQUAL, flag, self._any(ways[key])))

    def _flag(self) -> Any:
        return self.manager.mk_const(self.manager.mk_bool_sort())

    def _make(self, kind: Any, *args: Any) -> Any:
        return self.manager.mk_term(kind, list(args))

    def _any(self, terms: list[Any]) -> Any:
        return terms[0] if len(terms) == 1 else self._make(Kind.OR, *terms)

    def _term(self, op: str, width: int, numbers: list[int], name: int, lo: int, hi: int) -> Any:
        manager = self.manager
        sort = manager.mk_bv_sort(width)
        if op == "const":
            return (
                (manager.mk_true() if lo else manager.mk_false())
                if width == 1
                else manager.mk_bv_value(sort, lo % (1 << width))
            )
        if op == "var":
            variable = self._flag() if width == 1 else manager.mk_const(sort)
            if width > 1 and hi - lo + 1 < 1 << width:
                low, high = (manager.mk_bv_value(sort, end % (1 << width)) for end in (lo, hi))
                self.solver.assert_formula(
                    self._make(Kind.BV_SLE, low, variable), self._make(Kind.BV_SLE, variable, high)
                )
            return variable
        args = [self.terms[number] for number in numbers]
        if op == "select":
            array = self.arrays.setdefault((name, width), manager.mk_const(manager.mk_array_sort(args[0].sort(), sort)))
            return self._make(Kind.ARRAY_SELECT, array, args[0])
        if op in ("sext", "zext"):
            return manager.mk_term(
                Kind.BV_SIGN_EXTEND if op == "sext" else Kind.BV_ZERO_EXTEND, args, [width - args[0].sort().bv_size()]
            )
        if op == "clamp":
            inside = self._make(
                Kind.AND, self._make(Kind.BV_SLE, args[1], args[0]), self._make(Kind.BV_SLE, args[0], args[2])
            )
            return self._make(Kind.ITE, inside, args[0], args[1])
        if op == "low":
            return manager.mk_term(Kind.BV_EXTRACT, args, [width - 1, 0])
        if op == "product_fits":
            return self._make(Kind.NOT, self._make(Kind.BV_SMUL_OVERFLOW, *args))
        return args[0] if op == "tag" else self._make(_KINDS[op], *args)

    def attempt(
        self, keys: list[int], assumed: list[int], seconds: float, watched: list[int] | None = None
    ) -> tuple[str, list[int]]:
        """`holds` with the assumptions that it took, `fails` with the keys that break, or `unknown`."""
        flags = [self.broken[key] for key in keys if key in self.broken]
        if not flags:
            return "holds", []
        self.until = min(self.deadline, time.monotonic() + seconds)
        result = self.solver.check_sat(*(self.switches[key] for key in assumed), self._any(flags))
        if result == bz.Result.UNSAT:
            return "holds", [self.keys[term] for term in self.solver.get_unsat_assumptions() if term in self.keys]
        if result == bz.Result.SAT:
            return "fails", [
                key for key in watched or keys if key in self.broken and self.solver.get_value(self.broken[key]).value()
            ]
        return "unknown", []

    def inductive(self, guesses: list[int], lemmas: list[int], seconds: float) -> list[int]:
        while guesses and time.monotonic() < self.deadline:
            verdict, broken = self.attempt(guesses, guesses + lemmas, seconds)
            if verdict == "holds":
                return guesses
            if verdict == "unknown":
                broken = [key for key in guesses if self.attempt([key], guesses + lemmas, seconds / 4)[0] != "holds"]
                if not broken:
                    return guesses
            guesses = [key for key in guesses if key not in broken]
        return []


def main() -> None:
    job = json.load(sys.stdin)
    scout, patience = Scout(job), job["seconds"] / 8
    assumed = scout.inductive(job["guesses"], job["lemmas"], patience) + job["lemmas"]
    settled: set[int] = set()
    for seconds in (patience / 4, patience):
        stack = job["goals"][::-1]
        while stack:
            key = stack.pop()
            if key in settled:
                continue
            verdict, keys = scout.attempt(
                [key], assumed, seconds, [each for each in job["goals"] if each not in settled]
            )
            if verdict == "holds":
                settled.add(key)
                stack += [each for each in keys if each in job["guesses"]]
                print(json.dumps([key, keys]), flush=True)
            for broken in set(keys) & set(job["goals"]) - settled if verdict == "fails" else ():
                settled.add(broken)
                print(json.dumps([broken, None]), flush=True)


if __name__ == "__main__":
    main()
