"""The language of inserted claims: C expressions, bounded quantifiers, and a few names that need no header."""

import re
from collections.abc import Sequence

from bot.c.source import Insertion
from bot.c.syntax.tokens import Token, arguments, tokens

MAX_LENGTH = 20_000
MAX_NESTING = 50
_LARGEST_BOUND = f"{(1 << 63) - 1}LL"

# The result before the loop, and the loop's body. Stopping early lets a predicate guard itself, as `&&` does.
_QUANTIFIERS = {
    "FORALL": ("int {r} = 1", "if (!({p})) {{ {r} = 0; break; }}"),
    "EXISTS": ("int {r} = 0", "if ({p}) {{ {r} = 1; break; }}"),
    "COUNT": ("long long {r} = 0", "{r} += !!({p});"),
}
_FORBIDDEN = re.compile(r"#|##|%:.*|<[%:]|[%:]>|\\.*|[\"']|_Pragma|_*asm_*|__attribute_*|__COUNTER__|extern|__label__")
_THROUGH_OLD = re.compile(r"(?<!\. )(?<!-> )\bOLD \( (\w+) \) -> (\w+)")

_CTYPE = "isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit"
_MATH = "fabs sqrt cbrt floor ceil round trunc exp log log2 log10 sin cos tan asin acos atan"
_PROTOTYPES = {
    f"{_CTYPE} tolower toupper abs": "int {}(int)",
    "labs": "long {}(long)",
    "llabs": "long long {}(long long)",
    _MATH: "double {}(double)",
    "pow fmod fmin fmax hypot atan2 copysign": "double {}(double, double)",
    "fabsf sqrtf floorf ceilf roundf truncf": "float {}(float)",
    "strlen": "size_t {}(const char *)",
    "strnlen": "size_t {}(const char *, size_t)",
    "strcmp strcasecmp": "int {}(const char *, const char *)",
    "strncmp strncasecmp": "int {}(const char *, const char *, size_t)",
    "strspn strcspn": "size_t {}(const char *, const char *)",
    "strchr strrchr": "char *{}(const char *, int)",
    "strstr strpbrk": "char *{}(const char *, const char *)",
    "memcmp": "int {}(const void *, const void *, size_t)",
    "memchr": "void *{}(const void *, int, size_t)",
    "atoi": "int {}(const char *)",
    "atol": "long {}(const char *)",
}
PURE_FUNCTIONS = {
    name: f"{prototype.format(name)};".replace("size_t", "__typeof__(sizeof 0)")
    for names, prototype in _PROTOTYPES.items()
    for name in names.split()
}


class Rejected(Exception):
    """An insertion that cannot be evaluated, and why."""


def standard_names(flags: Sequence[str]) -> dict[str, str]:
    """What a predicate may use although the file did not include its header."""
    word, suffix = (32, "") if "-m32" in flags else (64, "L")
    names = {"bool": "_Bool", "true": "1", "false": "0", "NULL": "((void *)0)", "EOF": "(-1)", "CHAR_BIT": "8"}
    names |= {"size_t": "__typeof__(sizeof 0)", "ptrdiff_t": "__typeof__((char *)0 - (char *)0)"}
    names |= {"SIZE_MAX": f"{(1 << word) - 1}U{suffix}", "intptr_t": "long", "uintptr_t": "unsigned long"}
    names |= {"isnan": "__builtin_isnan", "isinf": "__builtin_isinf_sign", "isfinite": "__builtin_isfinite"}
    names |= {"DBL_MAX": "0x1.fffffffffffffp1023", "DBL_EPSILON": "0x1p-52", "INFINITY": "__builtin_inff()"}
    names |= {"FLT_MAX": "0x1.fffffep127f", "FLT_EPSILON": "0x1p-23f"}
    widths = {"SCHAR": 8, "CHAR": 8, "SHRT": 16, "INT": 32, "LONG": word, "LLONG": 64}
    for bits, kind in ((8, "char"), (16, "short"), (32, "int"), (64, "long long")):
        names |= {f"int{bits}_t": f"signed {kind}", f"uint{bits}_t": f"unsigned {kind}"}
        widths[f"INT{bits}"] = bits
    for name, bits in widths.items():
        long = "L" if name == "LONG" else "LL" if bits == 64 else ""
        most = f"{(1 << bits - 1) - 1}{long}"
        names |= {f"{name}_MAX": most, f"{name}_MIN": f"(-{most} - 1)"}
        names[f"U{name}_MAX"] = f"{(1 << bits) - 1}{'U' if bits >= 32 else ''}{long}"
    return names | ({"CHAR_MIN": "0", "CHAR_MAX": "255"} if "-funsigned-char" in flags else {})


def expand(insertion: Insertion, number: int, nonce: str) -> tuple[str, str]:
    """The helpers and the predicate, each on one line and ready for the preprocessor."""
    helpers, predicate = check_code(insertion.helpers, "helper code"), check_code(insertion.predicate, "predicate")
    if not predicate:
        raise Rejected("the predicate is empty")
    if any(token.text == ";" for token in predicate) or len(_parts(insertion.predicate)) > 1:
        raise Rejected("the predicate must be a single expression")
    if insertion.origin == "proposed" and (misread := misleading_old(insertion.predicate)):
        raise Rejected(misread)
    expander = _Expander(nonce, {name: f"{nonce}_helper{number}_{name}" for name in _helper_names(helpers)})
    opening = f"{nonce}_opening " if insertion.precondition else ""  # see `Fitter.fit`
    return opening + expander.text(helpers), expander.text(predicate)


def misleading_old(predicate: str) -> str | None:
    """`OLD(s)->n` reads as the old count, and means the new one."""
    found = _THROUGH_OLD.search(" ".join(token.text for token in tokens(predicate)))
    if found is None:
        return None
    pointer, member = found.groups()
    return f"`OLD({pointer})->{member}` is the new value of {member}; for the old one, write OLD({pointer}->{member})"


def _parts(code: str) -> list[Sequence[Token]]:
    run = tokens(f"({code}\n)")
    parsed = arguments(run, 0)
    return parsed[0] if parsed and parsed[1] == len(run) - 1 else []


def check_code(code: str, what: str) -> list[Token]:
    if len(code) > MAX_LENGTH:
        raise Rejected(f"the {what} is longer than {MAX_LENGTH:,} characters")
    if re.search(r"[\0\r\ud800-\udfff]|\?\?[=/'()!<>-]", code.replace("\r\n", "\n")):
        raise Rejected(f"the {what} holds a control character or a trigraph")
    run, depth = tokens(code), 0
    for token in run:
        if _FORBIDDEN.fullmatch(token.text):
            found = "a preprocessing directive" if token.text == "#" else f"`{token.text}`"
            raise Rejected(f"the {what} may not hold {found}")
        depth += (token.text in "([{") - (token.text in ")]}")
        if depth > MAX_NESTING:
            raise Rejected(f"the {what} is nested more than {MAX_NESTING} deep")
    if not _parts(code):
        raise Rejected(f"the brackets in the {what} do not match")
    return run


def _helper_names(helpers: Sequence[Token]) -> list[str]:
    names, at = [], 0
    while at < len(helpers):
        if helpers[at].text in ("(", "[", "{") and (group := arguments(helpers, at)):
            if helpers[at].text == "(" and at and helpers[at - 1].kind == "name":
                names.append(helpers[at - 1].text)
            at = group[1]
        at += 1
    return names


class _Expander:
    def __init__(self, nonce: str, renamed: dict[str, str]) -> None:
        self.nonce = nonce
        self.renamed = renamed
        self.count = 0

    def text(self, run: Sequence[Token]) -> str:
        words, at = [], 0
        while at < len(run):
            word = run[at].text
            is_member = at > 0 and run[at - 1].text in (".", "->")
            is_call = at + 1 < len(run) and run[at + 1].text == "(" and not is_member
            if is_call and word in self.renamed:
                word = self.renamed[word]
            elif is_call and word == "OLD":
                word = f"{self.nonce}_old"
            elif is_call and word in _QUANTIFIERS and (parsed := arguments(run, at + 1)):
                parts, closer = parsed
                if len(parts) == 4 and len(parts[0]) == 1 and parts[0][0].kind == "name":
                    word, at = self._quantifier(word, *map(self.text, parts)), closer
                elif word != "COUNT" or len(parts) > 2:  # many projects have a COUNT(array)
                    raise Rejected(f"{word} takes a new variable, two bounds and a predicate: {word}(i, 0, n, p)")
            words.append(word)
            at += 1
        return " ".join(words)

    def _quantifier(self, name: str, variable: str, low: str, high: str, predicate: str) -> str:
        self.count += 1
        result, start, end = (f"{self.nonce}_{role}{self.count}" for role in ("result", "from", "to"))
        first, body = (part.format(r=result, p=predicate) for part in _QUANTIFIERS[name])
        loop = f"long long {variable}; for ({variable} = {start}; {variable} < {end}; {variable}++) {{ {body} }}"
        # An unsigned bound may not fit the variable. No loop gets as far as such an end, and such a start is undefined.
        bounds = (
            f"__auto_type {start}_ = ({low}) + 0; __auto_type {end}_ = ({high}) + 0; long long "
            f"{start} = {start}_ > {_LARGEST_BOUND} ? {start}_ / 0 : {start}_, "
            f"{end} = {end}_ > {_LARGEST_BOUND} ? {_LARGEST_BOUND} : {end}_"
        )
        return f"(__extension__({{ {bounds}; {first}; {{ {loop} }} {result}; }}))"
