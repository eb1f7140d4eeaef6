import subprocess
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bot.c.load import load
from bot.c.source import Source
from bot.c.syntax.encoding import decode
from bot.c.syntax.tokens import token_stream
from bot.facts.fact import Fact
from bot.facts.reading import insertions, read
from bot.facts.standing import judge
from bot.facts.writing import add_facts, apply, edited, mend, note_failure, suggest
from bot.verify.results import Condition, Counterexample, Verdict

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)

# Each line above which a comment can stand ends in `+`.
AWKWARD = r"""#include <assert.h>
#define TWICE(x) \
    ((x) + \
     (x))
struct point {
    int x;
};
static const int table[] = {
    1, 2
};
int f(int n)
{
    const char *s = "one \
two"; /* ... */
    int a[2] = { /*+*/
        1,
        2 };
    /* a comment
       that goes on */ n++;
    n = n + /*+*/
        1;
    for (int i = 0; /*+*/
         i < n;
         i++)
        n--; /*+*/
    if (n) { /*+*/
        n = 2; /*+*/
    } /*+*/
    else
        n = 3; /*+*/
    do { /*+*/
        n--; // ends in a backslash \
        n = 100;
    } /*+*/
    while (n > 0);
    n = 1; \
    n = 2;
    switch (n) { /*+*/
    case 1: /*+*/
        break; /*+*/
    } /*+*/
    return n + *s + a[0] + table[0]; /*+*/
} /*+*/
"""
PLACES = {number for number, line in enumerate(AWKWARD.split("\n"), 1) if "/*+*/" in line} | {13, 18, 32, 36}
SIMPLE = "int f(int n)\n{\n\tn++;\n\treturn n;\n}\n"

pieces = ["*/", "/*", "//", "\\", "??/", "\n", "\r", "\r\n", '"', "'", " ", "\0", "\f", "\u2028", "é", "\u202e", "x"]
pieces += ["check: 0", "FACT[k=all]: no", "factbot: waive all", "#define n 0", "*", "/", "?", "\ud800"]
hostile = st.lists(st.sampled_from(pieces), max_size=6).map("".join)


def fact(line, predicate="n > 0", **more):
    return Fact(more.pop("sentence", "n is positive."), predicate, line, **more)


def test_comment_is_as_designed_and_follows_the_indentation():
    assert add_facts(SIMPLE, [fact(4, k=5)]) == (
        "int f(int n)\n{\n\tn++;\n\t//FACT[k=5]: n is positive.\n\t//  check: n > 0\n\treturn n;\n}\n"
    )


def test_comment_above_a_closing_brace_is_indented_with_the_body():
    assert "\t//  check: n > 0\n}" in add_facts(SIMPLE, [fact(5)])


def test_comments_go_only_between_statements():
    lines = range(-1, AWKWARD.count("\n") + 3)
    assert {line for line in lines if suggest(AWKWARD, [fact(line)])} == PLACES


def test_a_fact_in_any_such_place_can_be_evaluated_there(tmp_path):
    text = add_facts(AWKWARD, [fact(line, f"n != {line}") for line in PLACES])
    (tmp_path / "f.c").write_text(text)
    program = load(Source(tmp_path, "f.c"), insertions(read(text).facts, text))
    assert (program.rejected, len(program.claims)) == ({}, len(PLACES))


@seeded
@given(hostile, hostile, hostile, st.sampled_from(sorted(PLACES)), st.sampled_from([None, "c89"]))
def test_no_text_changes_the_tokens_and_running_again_changes_nothing(sentence, code, words, line, standard):
    code = code.replace("\ud800", "")
    conditions = (Condition("shape", "f", 1, f"s {words}"), Condition("precondition", "f", 1, f"n {code}", "", code))
    new = fact(line, f"n {code}", sentence=sentence, helpers=code, given=conditions)
    written = add_facts(AWKWARD, [new], standard)
    for trigraphs in (False, True):
        assert token_stream(written, trigraphs=trigraphs) == token_stream(AWKWARD, trigraphs=trigraphs)
    committed = read(written)
    assert len(committed.facts) == (written != AWKWARD)
    assert not committed.waivers
    assert add_facts(written, [replace(new, line=f.line) for f in committed.facts], standard) == written


@pytest.mark.parametrize("standard", ["c89", "c99"])
def test_gcc_sees_the_same_program(standard):
    def preprocessed(text):
        command = ["gcc", f"-std={standard}", "-pedantic-errors", "-Wcomment", "-Werror", "-E", "-P", "-xc", "-"]
        return subprocess.run(command, input=text, text=True, capture_output=True, check=True).stdout.split()

    sentences = ["ends in \\", "ends in ??/", "ends in \\ ", "a */ b /* c", "two\nlines", "old\rMac"]
    facts = [fact(4, f'n > {at} && "*/ /*"[0]', sentence=sentence) for at, sentence in enumerate(sentences)]
    written = add_facts(SIMPLE, facts, standard)
    assert len(read(written).facts) == len(sentences)
    assert preprocessed(written) == preprocessed(SIMPLE)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_every_other_byte_is_kept(encoding, ending):
    before = ("/* café */\n" + SIMPLE).rstrip("\n").replace("\n", ending)
    document = decode(before.encode(encoding))
    after = edited(document, suggest(document.text, [fact(5, sentence="n \u2265 1")])).encode()
    comment = f"\t//FACT[k=all]: n >= 1{ending}\t//  check: n > 0{ending}"
    assert after == before.replace("\treturn", comment + "\treturn").encode(encoding)


def test_a_predicate_that_the_encoding_might_garble_is_not_written():
    assert not suggest(SIMPLE, [fact(4, 'n != "\u20ac"[0]')])


def test_facts_of_one_line_share_a_suggestion_and_keep_their_order():
    suggestions = suggest(SIMPLE, [fact(4), fact(3), fact(4, "n < 9"), fact(4, "n>0")])
    assert [(one.line, len(one.facts)) for one in suggestions] == [(4, 2), (3, 1)]
    assert suggestions[0].lines[-1] == "\treturn n;"


def test_a_new_fact_never_splits_a_committed_one():
    once = add_facts(SIMPLE, [fact(4)])
    assert [f.predicate for f in read(add_facts(once, [fact(5, "n < 9")])).facts] == ["n > 0", "n < 9"]


def test_a_fact_stays_on_its_side_of_a_conditional():
    text = "void f(int n)\n{\n#ifdef X\n    n++;\n#endif\n}\n"
    assert add_facts(text, [fact(3)]).index("FACT") < text.index("#ifdef") + 10


@pytest.mark.parametrize(
    ("line", "has_place"),
    [
        ("assert(n > 0);", True),
        ("assert(n >\n 0);", True),
        ("assert(n > 0); n++;", True),
        ("CHECK(n > 0);", True),
        ("my_assert(n > 0, why);", True),
        ("if (n) assert(n > 0);", False),
        ("n++; assert(n > 0);", False),
        ("assert(n); assert(n > 0);", False),
        ("assert(n > 0); n--; assert(n > 0);", False),
        ("again: assert(n > 0);", False),
        ("n++, assert(n > 0);", False),
        ("n++,\n assert(n > 0);", False),
        ("STEP_ASSERT(n > 0);", False),
    ],
)
def test_an_assert_gets_a_comment_only_where_it_means_the_same(line, has_place):
    macros = "#define CHECK(c) assert(c)\n#define STEP_ASSERT(c) do { n++; assert(c); } while (0)\n"
    text = macros + "void f(int n) {\n" + line + "\n}\n"
    at = text[: text.rindex("(n >")].count("\n") + 1
    assert bool(suggest(text, [fact(at, origin="assert")])) == has_place


def test_braces_that_only_balance_after_preprocessing_hide_no_function():
    text = "void f(int n) {\n#if A\nif (n) {\n#else\nif (!n) {\n#endif\nn++;\n}\n}\nint g(int n) {\nreturn n;\n}\n"
    assert [f.function for f in read(add_facts(text, [fact(7), fact(11)])).facts] == ["f", "g"]


def falsified(line, **example):
    return Verdict("A1", "assert", "f", line, "n > 0", "falsified", counterexample=Counterexample(**example))


def test_a_failure_is_noted_once_with_its_input():
    verdict = falsified(4, stdin="0 */??/\n\xff", argv=("-x",), confirmed=True)
    noted = apply(SIMPLE, [note_failure(SIMPLE, verdict)])
    assert noted.split("\n")[3:6] == [
        "\t//FALSIFIED: `n > 0` fails on this input.",
        '\t//  arguments: "-x"',
        '\t//  stdin: "0 *\\057?\\?/\\n\\377"',
    ]
    assert note_failure(noted, replace(verdict, line=7)) is None
    assert note_failure(AWKWARD, replace(verdict, line=3)) is None


def test_a_failure_that_was_not_replayed_says_so():
    assert "may fail" in note_failure(SIMPLE, falsified(4, stdin="0")).lines[0]


def test_a_failure_and_a_fact_on_one_line_both_apply():
    both = apply(SIMPLE, [note_failure(SIMPLE, falsified(4)), *suggest(SIMPLE, [fact(4, "n < 9")])])
    assert "FALSIFIED" in both
    assert [f.predicate for f in read(both).facts] == ["n < 9"]
    assert token_stream(both) == token_stream(SIMPLE)


@pytest.mark.parametrize("standard", [None, "c89"])
def test_mending_retags_what_still_holds_and_removes_what_does_not(standard):
    text = add_facts(SIMPLE, [fact(4)], standard)
    (old,) = read(text).facts
    needs = (Condition("precondition", "f", 3, "n >= 0"),)
    narrower = Verdict("A1", "fact", "f", 4, "n > 0", "conditional", k=5, given=needs)
    mended = apply(text, [mend(text, judge(old, narrower))])
    assert judge(read(mended).facts[0], narrower).holds
    assert ("//" in mended) == (standard is None)
    assert apply(text, [mend(text, judge(old, falsified(4, confirmed=True)))]) == SIMPLE
    assert mend(text, judge(old, replace(narrower, status="unknown", out_of_time=True))) is None


def test_mending_never_removes_code():
    text = "int f(int n) {\n/*FACT[k=5]: x\n check: n > 0 */ n++;\nreturn n;\n}\n"
    assert mend(text, judge(read(text).facts[0], falsified(2, confirmed=True))) is None
