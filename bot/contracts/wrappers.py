"""Makes a library's file check claims as it runs: each public function is renamed, and wrapped under its old name."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bot.c.instrument.predicates import expand
from bot.c.outline import FunctionOutline
from bot.c.source import Insertion
from bot.contracts.claims import Claim, is_call, is_dereference
from bot.contracts.harness import Harness, parameters_of, result_type_of
from bot.contracts.library import Library, Struct, record_behind, success_of
from bot.facts.expression import Expr, name

_KEPT = 32  # elements, of which OLD under a quantifier keeps the first values
# A claim reads through `factbot_at`, so that no claim faults. Only calls from outside the library are judged.
_PRELUDE = """#include <limits.h>
#include <stddef.h>
#include <stdint.h>
void *__asan_region_is_poisoned(void *, size_t);
static int factbot_depth, factbot_undefined, factbot_skipped;
static long long factbot_index;
static const long long factbot_zeros[1 << 15] = {0};
static int factbot_has(const volatile void *p, unsigned long long n, size_t size) {
    return !n || ((size_t)p > 4095 && n <= (1u << 30) / (size + !size)
        && !__asan_region_is_poisoned((void *)p, n * size));
}
#define factbot_at(p) __extension__({ __auto_type factbot_p = (p); factbot_has(factbot_p, 1, sizeof *factbot_p) \\
    ? factbot_p : (factbot_undefined = 1, (__typeof__(factbot_p))factbot_zeros); })
"""


@dataclass(frozen=True)
class Wrapped:
    path: str
    original: str
    edits: tuple[tuple[int, int, str], ...]  # line, the characters before it, and what is put there; the last first
    added: str
    insertions: tuple[Insertion, ...]
    functions: tuple[str, ...]  # that runs should call
    scenarios: tuple[str, ...]

    @property
    def text(self) -> str:
        lines = self.original.split("\n")
        for line, before, code in self.edits:
            lines[line - 1] = lines[line - 1][:before] + code + lines[line - 1][before:]
        return "\n".join(lines) + f"\n{self.added}"

    @property
    def command(self) -> str:
        """Shell commands that make the same change to the file."""
        path = shlex.quote(f"./{self.path}")
        script = "; ".join(rf"{line}s/^.\{{{before}\}}/&{code}/" for line, before, code in self.edits)
        lines = " ".join(map(shlex.quote, ["", *self.added.splitlines()]))
        return f"sed -i {shlex.quote(script)} {path} && printf '%s\\n' {lines} >> {path}"


class Wrapper:
    """`claims` are contracts, scenarios and single clauses, all of which compile."""

    def __init__(self, library: Library, compiled: Harness, claims: Sequence[Claim], prefix: str = "") -> None:
        self.library, self.compiled, self.claims, self.prefix = library, compiled, claims, prefix
        self._numbers = {claim: number for number, claim in enumerate(claims)}
        self._clauses: dict[Struct, list[Claim]] = {}
        for claim in claims:
            if claim.form == "invariant" and (struct := library.struct_of(claim.variables)):
                self._clauses.setdefault(struct, []).append(claim)
        self._lines: list[str] = _PRELUDE.splitlines()
        self._insertions: list[Insertion] = []
        self._snapshots = 0

    def wrapped(self) -> Wrapped:
        library, edits, wrapped, scenarios = self.library, [], [], []
        for number, (struct, clauses) in enumerate(self._clauses.items()):
            self._judge(number, struct, clauses)
        for function in library.public:
            own = [claim for claim in self.claims if claim.form == "contract" and claim.function == function.name]
            lowered, written = self.compiled.function(function.name), library.written(function.name)
            if (own or self._objects(function)) and written and lowered and not lowered.variadic:
                code = library.layout.code
                title = next(token for token in code[written.first : written.opening] if token.text == function.name)
                prototype = f" __typeof__(factbot_body_{function.name}) {function.name};"
                edits.append((title.line, title.column - 1, "factbot_body_"))
                edits.append((code[written.closing].line, code[written.closing].column, prototype))
                self._wrapper(function, own, success_of(lowered))
                wrapped.append(function.name)
        for claim in (claim for claim in self.claims if claim.form == "scenario"):
            scenarios.append(f"factbot_scenario_{self._numbers[claim]}")
            head = f"void {scenarios[-1]}({claim.variables or 'void'}) {{"
            self._function(head, [claim], claim.steps.splitlines(), {})
            self._lines.append("}")
        added = "".join(f"{line}\n" for line in self._lines)
        last_first = tuple(sorted(edits, reverse=True))
        return Wrapped(
            library.source.path,
            library.text,
            last_first,
            added,
            tuple(self._insertions),
            tuple(wrapped),
            tuple(scenarios),
        )

    def _judge(self, number: int, struct: Struct, clauses: Sequence[Claim]) -> None:
        """A clause is held against a call only if it was true before, unless only the library can make the object."""
        for clause in clauses:
            helpers, check = self._check(clause, [])
            self._lines += [helpers, f"static int factbot_clause_{self._numbers[clause]}({clause.variables}) {{"]
            self._lines += [f"    return {check};", "}"]
        holds = [f"factbot_clause_{self._numbers[clause]}(p)" for clause in clauses]
        head = f"({struct.type_name} *p, char *was) {{ if (!factbot_has(p, 1, sizeof *p)) return;"
        self._lines.append(f"static void factbot_before_{number}{head}")
        self._lines += [f"    was[{at}] = {each};" for at, each in enumerate(holds) if not struct.is_opaque]
        self._lines += ["}", f"static void factbot_after_{number}{head}"]
        self._report({clause: f"!was[{at}] || {holds[at]}" for at, clause in enumerate(clauses)})
        self._lines.append("}")

    def _objects(self, function: FunctionOutline) -> list[tuple[Struct, str]]:
        """The expressions that point to objects, in a wrapper."""
        structs, found = self.library.structs, []
        for variable, type in [*((each.name, each.type) for each in function.parameters), ("RESULT", function.result)]:
            if (struct := structs.get(record_behind(type))) in self._clauses:
                found.append((struct, f"({struct.type_name} *){variable}"))
        return found

    def _wrapper(self, function: FunctionOutline, claims: Sequence[Claim], success: tuple[str, int] | None) -> None:
        body = replace(function, name=f"factbot_body_{function.name}")
        call = f"{body.name}({', '.join(each.name for each in function.parameters)})"
        has_result, before, after = function.result.kind != "void", [], []
        valid: dict[Claim, list[str]] = {}
        for at, (struct, pointer) in enumerate(self._objects(function)):
            number, clauses = list(self._clauses).index(struct), self._clauses[struct]
            before.append(f"char factbot_was{at}[] = {{{'1, ' * len(clauses)}}};")
            judge = f"factbot_after_{number}({pointer}, factbot_was{at});"
            if struct.is_set_up_by(function.name) and at == 0:
                after.append(f"if (RESULT {success[0]} {success[1]}) {judge}" if success else judge)
            elif pointer.endswith(")RESULT"):
                after.append(judge)
            else:
                before.append(f"factbot_before_{number}({pointer}, factbot_was{at});")
                after += [] if struct.is_torn_down_by(function.name) else [judge]
                for claim in claims:
                    was = (f"factbot_was{at}[{clauses.index(each)}]" for each in claim.clauses if each in clauses)
                    valid[claim] = [*valid.get(claim, ()), *was]
        head = f"{result_type_of(body)} {function.name}({', '.join(parameters_of(function)) or 'void'}) {{"
        head += f" if (factbot_depth) {f'return {call};' if has_result else f'{{ {call}; return; }}'} factbot_depth++;"
        run = f"__auto_type RESULT = {call};" if has_result else f"{call};"
        self._function(head, claims, [*before, run, *after], valid)
        self._lines.append(f"    factbot_depth--; return{' RESULT' * has_result}; }}")

    def _function(
        self, head: str, claims: Sequence[Claim], body: Sequence[str], valid: Mapping[Claim, Sequence[str]]
    ) -> None:
        snapshots: list[str] = []
        self._kept: dict[Expr, int] = {}
        checks = {claim: self._check(claim, snapshots) for claim in claims}
        self._lines += [*(helpers for helpers, _ in checks.values() if helpers), head]
        self._lines += [f"    {line}" for line in (*snapshots, *body)]
        self._report(
            {
                claim: " || ".join([*(f"!{was}" for was in valid.get(claim, ())), check])
                for claim, (_, check) in checks.items()
            }
        )

    def _report(self, checks: Mapping[Claim, str]) -> None:
        self._lines += [f"    int factbot_holds_{self._numbers[claim]} = {check};" for claim, check in checks.items()]
        line = self.library.text.count("\n") + 2 + len(self._lines)
        self._lines.append("    ;")
        self._insertions += [
            Insertion(
                self.prefix + claim.key, line, f"factbot_holds_{self._numbers[claim]}", speculative=claim.speculative
            )
            for claim in checks
        ]

    def _check(self, claim: Claim, snapshots: list[str]) -> tuple[str, str]:
        """Its helpers, and an expression. A guess that cannot be read is wrong; a stated claim is only not shown so."""
        safe = self._safe(claim.expression, (), snapshots)
        insertion = Insertion(claim.key, 0, str(safe), helpers=claim.helpers)
        helpers, check = expand(insertion, self._numbers[claim], "factbot")
        verdict = "&& !factbot_undefined" if claim.speculative else "|| factbot_undefined"
        return helpers, f"(factbot_undefined = factbot_skipped = 0, (({check}) {verdict}) || factbot_skipped)"

    def _safe(self, expr: Expr, bound: tuple[Expr, ...], snapshots: list[str]) -> Expr:
        if is_call(expr, "OLD"):
            return self._old(expr.args[0], [each for each in bound if each in expr.walk()], snapshots)
        inner = (*bound, expr.args[0]) if expr.is_quantifier else bound
        args = tuple(self._safe(arg, inner, snapshots) for arg in expr.args)
        if is_call(expr, "HAS"):
            return Expr("call", (*args, Expr("call", (Expr("prefix", args[:1], "*"),), "sizeof")), "factbot_has")
        if not is_dereference(expr):
            return replace(expr, args=args)
        checked = Expr("call", (Expr("+", args),) if expr.op == "index" else args, "factbot_at")
        return Expr("prefix", (checked,), "*") if expr.op == "index" else replace(expr, args=(checked,))

    def _old(self, expr: Expr, bound: Sequence[Expr], snapshots: list[str]) -> Expr:
        """Reads what was kept on entry. Past what is kept, the claim is not judged."""
        each = expr.substitute(dict.fromkeys(bound, name("factbot_index")))
        while nested := [part for part in each.walk() if is_call(part, "OLD")]:
            each = each.substitute({nested[0]: nested[0].args[0]})
        if each not in self._kept:
            number = self._kept[each] = self._snapshots = self._snapshots + 1
            _, value = expand(Insertion("", 0, str(self._safe(each, (), snapshots))), 0, "factbot")
            count = _KEPT if bound else 1
            snapshots.append(
                f"__typeof__((0, {value})) factbot_old{number}[{count}]; char factbot_lost{number}[{count}]; "
                f"for (factbot_index = 0; factbot_index < {count}; factbot_index++) {{ factbot_undefined = 0; "
                f"factbot_old{number}[factbot_index] = {value}; "
                f"factbot_lost{number}[factbot_index] = factbot_undefined; }}"
            )
        number, at = self._kept[each], "0"
        if bound:
            is_kept = f"{bound[0]} >= 0 && {bound[0]} < {_KEPT if len(bound) == 1 else 0}"
            at = f"{is_kept} ? {bound[0]} : (factbot_skipped = 1, 0)"
        return name(f"(factbot_undefined |= factbot_lost{number}[{at}], factbot_old{number}[{at}])")
