"""Loops, arrays and recursion whose usual invariant a single round, cell or call may break."""

import time
from collections.abc import Callable
from random import Random

from benchmarks.differential.drafts import Draft, program
from benchmarks.differential.learned import learned
from benchmarks.differential.trials import Family, Report, Trial, drafted
from benchmarks.differential.truth import subject
from bot.verify.request import Request

_LENGTH = "int n = 3 * a + c;\n"  # up to 10


def _slip(rng: Random, counter: str) -> str:
    """A condition that is often never met, and otherwise in one late round of a few runs."""
    late = f"{counter} == {rng.randint(5, 9)}"
    return rng.choice(("0", f"{counter} == 11", late, f"({late} && b == {rng.randint(-1, 1)})", f"{counter} == n - 1"))


def _claims(rng: Random, count: int, *conditions: str) -> str:
    return "".join(f"\nASSERT_THAT({each});\n" for each in rng.sample(conditions, count))


def learned_numbers(rng: Random) -> Draft:
    """Equalities, bounds, phases, congruences and products, in types that may wrap."""
    kind, start = rng.choice((("int", 0), ("int", 0), ("unsigned char", 240), ("unsigned", -8), ("long long", 1 << 40)))
    step, edge = rng.randint(1, 4), rng.randint(2, 8)
    updates = (
        *(f"y += {step};", f"if (i >= {edge}) y++;", "if (i % 2) y++; else y--;", "y += b;", "y += a;", "y += i;"),
        *("for (int j = 0; j < a; j++) y++;", f"if (y == {edge}) y = 0; else y++;", "y = 1 - y;", "*p += 1;"),
    )
    slip = rng.choice(("x++;", "continue;", "break;", "y--;", "p = &y;", "i++;"))
    claims = _claims(
        rng,
        4,
        *(f"x == ({kind})({start} + {step} * n)", f"x >= ({kind}){start}", f"(x - {start}) % {step} == 0", "y <= n"),
        *(f"y == {step} * n", f"n < {edge} || y == n - {edge}", "y == a * n", "2 * y == n * (n - 1)", "y + z == n"),
        *("y >= 0", f"y <= {edge}", "y == b * n", "y == 0 || y == 1", "(y + n) % 2 == 0", "i == n"),
    )
    body = f"""
        {kind} x = {start};
        int y = 0, z = 0, *p = &z, i;
        for (i = 0; i < n; i++) {{
            if ({_slip(rng, "i")}) {slip}
            x += {step};
            {rng.choice(updates)}
        }}
        {claims}
    """
    return program("", _LENGTH + body)


def learned_arrays(rng: Random) -> Draft:
    """Claims of every cell, by a loop or by a predicate, and of sums."""
    top = """
        static int sorted(const int *v, int n) { for (int i = 1; i < n; i++) if (v[i - 1] > v[i]) return 0; return 1; }
        static int least(const int *v, int n, int m) { int ok = 1; while (n-- > 0) if (v[n] < m) ok = 0; return ok; }
        static int has(const int *v, int n, int x) { for (int i = 0; i < n; i++) if (v[i] == x) return 1; return 0; }
        static int sum(const int *v, int n) { int s = 0; for (int i = 0; i < n; i++) s += v[i]; return s; }
    """
    value = rng.choice(("i", "b + 1", "2 * i + c", "i ? v[i - 1] + c : 0", "n - i"))
    slip = rng.choice(("v[i] = -1;", "v[i / 2] -= 3;", "v[0] = 99;", "break;", "((char *)v)[4 * i + 3] = -1;"))
    second = rng.choice((
        "for (int i = 0; i < n; i++) w[i] = v[i];",
        "for (int i = n - 1; i >= 0; i--) w[i] = v[i] + c;",
        "for (int i = 0; i + 1 < n; i++) if (v[i] > 0) { v[i]--; v[i + 1]++; }",
        "for (int i = 0; i < n; i++) { v[a]++; total++; }",
        "for (int i = 0; i < n; i++) { int t = v[a]; v[a] = v[i] - 1; v[i] = t + 1; }",
        "for (int i = 0; i < n; i++) if (v[i] > best) best = v[i];",
    ))  # fmt: skip
    whole = ("sorted(v, n)", "least(v, n, 0)", "!has(v, n, -1)", "has(v, n, 0)", "sum(v, n) == total", "total >= 0")
    each = ("v[k] >= 0", "w[k] == v[k]", "w[k] >= v[k]", "v[k] <= best", f"v[k] == ({value.replace('i', 'k')})")
    body = f"""
        int v[12] = {{0}}, w[12] = {{0}}, total = 0, best = 0;
        for (int i = 0; i < n; i++) {{
            v[i] = {value};
            total += v[i];
            if ({_slip(rng, "i")}) {slip}
        }}
        {second}
        {_claims(rng, 2, *whole, "sum(v, n) == sum(w, n)")}
        for (int k = 0; k < n + {int(rng.random() < 0.2)}; k++) {{ {_claims(rng, 2, *each)} }}
    """
    return program(top, _LENGTH + body)


def learned_grids_and_strings(rng: Random) -> Draft:
    top = """
        static int g[4][11];
        static int all(int r, int n) {
            for (int i = 0; i < r; i++) for (int j = 0; j < n; j++) if (g[i][j] != 1) return 0;
            return 1;
        }
    """
    body = f"""
        char s[20] = "0123456789abcdefghi";
        for (int r = 0; r < a; r++) for (int i = 0; i < n; i++) {{
            g[r][i] = 1;
            if ({_slip(rng, "i")}) {rng.choice(("g[0][i] = 0;", "g[r][0] = 2;", "break;"))}
        }}
        for (int i = 0; i < n; i++) s[i] = {_slip(rng, "i")} ? 0 : 'x';
        s[n] = 0;
        {_claims(rng, 2, "all(a, n)", "all(a, n + 1)", "n < 1 || a < 1 || g[0][0] == 1")}
        {_claims(rng, 2, "(int)strlen(s) == n", "(int)strlen(s) <= n", "strlen(s) < 10", "(int)strnlen(s, 6) <= a")}
    """
    return program(top, _LENGTH + body)


def learned_summaries(rng: Random) -> Draft:
    """Recursion with results, counters in memory, pointers that move, and claims at every depth."""
    slip, step = _slip(rng, "k").replace("n - 1", "1").replace("b ==", "by =="), rng.randint(1, 3)
    effect = rng.choice(("calls++;", "by++;", "*at = -1;", "return 0;", "at = v;", "v[0] = 5;", "lost = at;"))
    recur = rng.choice((
        f"return {step} + f(k - 1, by, at + 1);",
        f"return f(k - 1, by + {step}, at);",
        "return g(k, by, at) + 1;",
        "return f(k - 1, by, &here) + 1;",
        "return k % 2 ? f(k - 1, by, at) + 1 : f(k / 2, by, at) + f(k / 2 - 1, by, at) + 2;",
        "int mine = 0, r = f(k - 1, by, k > 1 ? &mine : at); return r + 1 + (mine != 0);",
    ))  # fmt: skip
    top = f"""
        static int calls, v[12], *lost = v;
        static int f(int k, int by, int *at);
        static int g(int k, int by, int *at) {{ return f(k - 1, by, at); }}
        static int f(int k, int by, int *at) {{
            int here = 0;
            {_claims(rng, 1, "k >= 0", "k <= 10", "by <= 1", "calls + k <= 10", "*at == 0", "at == v || at == &here")}
            if (k == 0) return {rng.choice(("0", "by", "*lost"))};
            calls++;
            if ({slip}) {effect}
            {recur}
        }}
    """
    claims = (f"r == {step} * n", "r == n", f"r == b + {step} * n", "calls == n", "v[0] == 0", "r >= 0", "v[2] >= 0")
    return program(top, f"{_LENGTH}int r = f(n, b, v);{_claims(rng, 4, *claims)}")


def _family(draft: Callable[[Random], Draft]) -> Family:
    """Its `proofs` check is of the learned proofs alone."""
    whole = drafted(draft, ("verdicts",))

    def run(trial: Trial) -> Report:
        report = whole.run(trial)
        if "proofs" in trial.checks:
            known, started = subject(trial.seed, draft), time.monotonic()
            proved, ruled_out = learned(
                Request(known.write(trial.folder), known.insertions), trial.folder, trial.options
            )
            false = {event.line for run in known.runs.values() for event in run.events if not event.value}
            true = {event.line for run in known.runs.values() for event in run.events} - false
            report.mistakes += [f"proofs: line {line}: FALSE FACT" for line in sorted(proved & false)]
            if ruled_out and any(run.defective for run in known.runs.values()):
                report.mistakes.append("proofs: defects ruled out, but a run has one")
            report.counts.update({"facts": len(proved & true), "unknown": len(true - proved), "ruled out": ruled_out})
            report.text, report.counts["programs"] = known.shown(), 1
            report.slowest = max(report.slowest, time.monotonic() - started)
        return report

    return Family(whole.name, run)


FAMILIES = tuple(map(_family, (learned_numbers, learned_arrays, learned_grids_and_strings, learned_summaries)))
