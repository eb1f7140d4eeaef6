"""Formulas as a C program with one assertion for each, which fails exactly when its formula can be true.

The program has no loop, pointer, call or undefined behaviour, so every checker reads it alike, and none of its
text comes from the user.
"""

from dataclasses import dataclass, replace

from bot.verify.formula.ordering import small_domains
from bot.verify.formula.ranges import fits
from bot.verify.formula.terms import FLOAT_ARITHMETIC, Term, cone, limits, unsigned, wrap

_PRELUDE = "typedef _Bool u1; u1 nondet_u1(void);\n" + "".join(
    f"typedef unsigned {name} u{width}; typedef signed {name} s{width}; u{width} nondet_u{width}(void);\n"
    for width, name in ((8, "char"), (16, "short"), (32, "int"), (64, "long long"), (128, "__int128"))
)
_FLOAT_PRELUDE = """typedef float f32; typedef double f64;
typedef union { u32 bits; f32 value; } b32; typedef union { u64 bits; f64 value; } b64;
"""
NO_VALUES = "/* no values */\n"
_INFIX = {"add": "+", "pointer": "+", "sub": "-", "mul": "*", "bitand": "&", "bitor": "|", "bitxor": "^"}
_FLOAT_INFIX = {"fadd": "+", "fsub": "-", "fmul": "*", "fdiv": "/"}
_DEEPEST = 10  # a statement costs a checker more than an operator does, so terms used once are written in place
_MOST_PAIRS = 6000


@dataclass(frozen=True)
class Query:
    text: str
    variables: dict[str, Term]  # by their name in the text
    size: int
    loose: bool  # it allows more than the formula does

    def choices(self, values: dict[str, int]) -> dict[Term, int]:
        named = ((term, values[name]) for name, term in self.variables.items() if name in values)
        return {term: value if term.width == 1 else wrap(value, term.width) for term, value in named}


def write_query(*formulas: Term, exact: bool = False, free: frozenset[Term] = frozenset(), shown: bool = True) -> Query:
    """The `free` terms are arbitrary. Unless `exact`, so are float results and arithmetic on large unknowns.

    Unless `shown`, the checker need not say which values make a formula true.
    """
    query = _Writer(formulas, exact, free).query
    return query if shown else replace(query, text=query.text + NO_VALUES)


class _Writer:
    def __init__(self, formulas: tuple[Term, ...], exact: bool, free: frozenset[Term]) -> None:
        def is_free(term: Term) -> bool:
            return term in free or (not exact and term.op in FLOAT_ARITHMETIC)

        terms = cone(formulas, is_free)
        uses = dict.fromkeys(formulas, 1)
        for term in terms:
            for arg in () if is_free(term) else term.args:
                uses[arg] = uses.get(arg, 0) + (1 if term.op in _PLAIN and not _is_costly(term) else 2)
        self.lines: list[str] = []
        self.names: dict[Term, str] = {}
        self.variables: dict[str, Term] = {}
        self.reads: dict[tuple[int, int], list[Term]] = {}
        self.domains = small_domains(terms, is_free)
        self.pairs = 0
        self.loose = False
        depths: dict[Term, int] = {}
        for term in terms:
            if term.op == "const":
                self.names[term] = _literal(term.lo, term.width)
            elif term.op == "var" or is_free(term):
                self.loose |= term.op != "var"
                self.names[term] = self._variable(term)
            elif not exact and _is_costly(term):
                self.names[term] = self._when_small(term)
            else:
                text = _narrowed(term, self._expression(term, [self.names[arg] for arg in term.args]))
                depth = 1 + max(depths.get(arg, 0) for arg in term.args)
                if uses.get(term, 0) > 1 or depth > _DEEPEST or term.op == "select":
                    text = self._define(f"u{term.width}", text)
                else:
                    depths[term] = depth
                self.names[term] = text
        goals = (f'ASSERT(!{self.names[formula]}, "goal {number}");' for number, formula in enumerate(formulas))
        body = "\n".join([*self.lines, *goals])
        text = f"{_PRELUDE}{_FLOAT_PRELUDE if exact else ''}int main(void) {{\n{body}\nreturn 0;\n}}\n"
        self.query = Query(text, self.variables, len(terms) + 2 * self.pairs, self.loose)

    def _define(self, type: str, text: str) -> str:
        name = f"t{len(self.lines)}"
        self.lines.append(f"{type} {name}={text};")
        return name

    def _variable(self, term: Term) -> str:
        name, width = f"v{len(self.variables)}", term.width
        self.variables[name] = term
        lo, hi = self.domains.get(term) or (term.lo, term.hi)
        chosen = f"nondet_u{width}()"
        if lo >= 0 and width > 1:
            chosen += f"&{_literal((1 << hi.bit_length()) - 1, width)}"
        elif width > 8 and fits((lo, hi), 8):
            chosen = f"(u{width})(s8)nondet_u8()"
        self.lines.append(f"u{width} {name}={chosen};")
        if (lo, hi) != limits(width) and not (lo == 0 and hi & hi + 1 == 0):
            low, high = (f"(s{width}){_literal(end, width)}" for end in (lo, hi))
            self.lines.append(f"ASSUME((s{width}){name}>={low}&&(s{width}){name}<={high});")
        return name

    def _when_small(self, term: Term) -> str:
        self.loose, result = True, self._variable(term)
        a, b = (self.names[arg] for arg in term.args)
        if term.op == "mul":
            small, value = f"{a}+128<256&&{b}+128<256", f"(u{term.width})(s16)((s8){a}*(s8){b})"
        else:
            small, value = f"{a}<1024&&{b}-1<255", f"({a}&1023){'/' if term.op.endswith('div') else '%'}({b}&255)"
        self.lines.append(f"ASSUME(!({small})||{result}=={value});")
        return result

    def _select(self, term: Term) -> str:
        """Equal to an earlier read at the same offset. Leaving a pair out only allows more."""
        text, offset = self._variable(term), term.args[0]
        earlier = self.reads.setdefault((term.name, term.width), [])
        for other in earlier:
            at = other.args[0]
            if at.lo <= offset.hi and offset.lo <= at.hi:
                self.pairs += 1
                if self.pairs > _MOST_PAIRS:
                    self.loose = True
                    break
                text = f"({self.names[offset]}=={self.names[at]}?{self.names[other]}:{text})"
                text = self._define(f"u{term.width}", text) if len(text) > 200 else text
        earlier.append(term)
        return text

    def _expression(self, term: Term, args: list[str]) -> str:
        op, width, a, b = term.op, term.width, args[0], args[-1]
        inner = term.args[-1].width
        u, s, wide = f"(u{width})", f"(s{inner})", f"(u{max(width, 32)})"
        if op == "ite":
            return f"({a}?{args[1]}:{b})" if width > 16 else f"{u}({a}?{args[1]}:{b})"
        if op in ("and", "or", "eq", "ult"):
            return f"({a}{ {'and': '&&', 'or': '||', 'eq': '==', 'ult': '<'}[op] }{b})"
        if op == "not":
            return f"!{a}"
        if op == "slt":
            return f"({s}{a}<{s}{b})"
        if op in _INFIX:
            return f"({a}{_INFIX[op]}{b})" if width > 16 else f"{u}({wide}{a}{_INFIX[op]}{b})"
        if op in ("sext", "zext", "low", "tag"):
            return f"{u}{s}{a}" if op == "sext" else f"{u}{a}"
        if op in ("shl", "lshr", "ashr"):
            distance = str(term.args[1].lo & width - 1) if term.args[1].op == "const" else f"({b}&{width - 1})"
            return f"{u}({s if op == 'ashr' else wide}{a}{'<<' if op == 'shl' else '>>'}{distance})"
        if op == "clamp":
            kept = f"{a}&{_literal((1 << term.hi.bit_length()) - 1, width)}" if term.lo >= 0 else a
            return f"{u}({s}{a}>={s}{args[1]}&&{s}{a}<={s}{b}?{kept}:{args[1]})"
        if op == "select":
            return self._select(term)
        if op == "product_fits":
            product = f"(s{inner * 2}){s}{a}*{s}{b}"
            return f"({product}=={s}({product}))"
        if op in FLOAT_ARITHMETIC:
            return self._float(term, args)
        divisor, sign, symbol = term.args[1], s if op[0] == "s" else u, "/" if op.endswith("div") else "%"
        text = f"{u}({sign}{a}{symbol}{sign}{b})"
        if op[0] == "s" and divisor.lo <= -1 <= divisor.hi:
            text = f"({s}{b}==-1?{u}({f'0-{a}' if symbol == '/' else 0}):{text})"
        return f"({b}==0?{u}{0 if symbol == '/' else a}:{text})" if divisor.lo <= 0 <= divisor.hi else text

    def _float(self, term: Term, args: list[str]) -> str:
        op, width, inner = term.op, term.width, term.args[0].width
        if op in ("from_signed", "from_unsigned"):
            value = f"(f{width})({'s' if op == 'from_signed' else 'u'}{inner}){args[0]}"
        else:
            numbers = [self._define(f"b{inner}", f"{{.bits={arg}}}") + ".value" for arg in args]
            x = numbers[0]
            if op == "truncate":
                return f"({x}>=-0x1p63&&{x}<0x1p63?(u64)(s64){x}:{x}>=0x1p63&&{x}<0x1p64?(u64){x}:0ull)"
            value = f"(f{width}){x}" if op == "fconvert" else _FLOAT_INFIX[op].join(numbers)
        number = self._define(f"f{width}", value)
        bits = self._define(f"b{width}", f"{{.value={number}}}")
        # Any NaN will do for a result that is one.
        nan = self._define(
            f"u{width}", f"nondet_u{width}()|{'0x7ff8000000000000ull' if width == 64 else '0x7fc00000u'}"
        )
        return f"({number}!={number}?{nan}:{bits}.bits)"


# Operators that mention each argument once.
_PLAIN = frozenset(
    {*_INFIX, "ite", "and", "or", "not", "eq", "slt", "ult", "sext", "zext", "low", "tag", "shl", "lshr", "ashr"}
)


def _is_costly(term: Term) -> bool:
    if term.op not in ("mul", "sdiv", "srem", "udiv", "urem") or term.width < 32:
        return False
    a, b = term.args
    if b.op == "const":  # as in a hash
        return term.op == "mul" and min(abs(b.lo), a.hi - a.lo) > 1 << 24 and b.lo.bit_count() > 8
    return a.op != "const" and any(arg.lo < -4096 or arg.hi > 4096 for arg in term.args)


def _narrowed(term: Term, text: str) -> str:
    """Says how few bits a result has, so that the checker builds no circuit for the others."""
    if term.width > 8 and term.op in ("ite", "add", "sub", "mul"):
        if term.lo >= 0 and term.op != "ite" and term.hi.bit_length() < term.width - 8:
            return f"({text}&{_literal((1 << term.hi.bit_length()) - 1, term.width)})"
        if term.lo < 0 and fits((term.lo, term.hi), 8):
            return f"(u{term.width})(s8){text}"
    return text


def _literal(value: int, width: int) -> str:
    if width > 64:
        return f"((u128){_literal(value >> 64, 64)}<<64|{_literal(value, 64)})"
    return (
        f"{unsigned(value, width)}{'ull' if width == 64 else 'u'}"
        if width > 16
        else f"(u{width}){unsigned(value, width)}"
    )
