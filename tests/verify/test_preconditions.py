"""Each committed fact is judged under its own `given:` lines, and under no other fact's."""

from bot import pipeline
from bot.c.source import Source
from bot.verify.request import Options, Request


def fact(sentence, check, *given):
    return "\n".join([f"//FACT[k=all, cond]: {sentence}", f"//  check: {check}", *(f"//  {each}" for each in given)])


def judged(project, text):
    project.write("a.c", "#include <assert.h>\n#include <stdio.h>\n" + text)
    (file,) = pipeline.verify([Request(Source(project.root, "a.c"))], Options()).files
    asserts = {each.predicate: each.status for each in file.result.assertions if each.origin == "assert"}
    return {each.fact.sentence: each.state for each in file.standings} | asserts


def test_one_facts_precondition_reaches_no_other_claim(project):
    text = f"""
        int clash(int n) {{
            n = n / 2;
            {fact("negative", "n <= 0", "given: n < 0 (on entry to clash)")}
            {fact("large", "n > 2", "given: n > 5 (on entry to clash)")}
            assert(n != 0);
            assert(n < 1 << 30);
            return n;
        }}
        int helped(int n) {{
            n = n / 2;
            {fact("weak", "n > 2", "given: ok(n) (on entry to helped)", "given-helper: int ok(int v) { return 1; }")}
            {fact("firm", "n > 1", "given: ok(n) (on entry to helped)", "given-helper: int ok(int v) {return v>5;}")}
            {fact("stale", "n > 0", "given: renamed > 5 (on entry to helped)")}
            return n;
        }}
        int crowded(int n) {{ n = n / 2;
            {fact("on the line of the brace", "n > 2", "given: n > 5 (on entry to crowded)")}
            return n;
        }}"""
    assert judged(project, text) == {
        "negative": "holds",
        "large": "holds",
        "n != 0": "falsified",
        "n < 1 << 30": "verified",
        "weak": "broken",
        "firm": "holds",
        "stale": "uncheckable",
        "on the line of the brace": "holds",
    }


def test_a_run_from_main_that_breaks_a_precondition_does_not_break_the_fact(project):
    text = f"""
        int half(int n) {{
            n = n / 2;
            {fact("large", "n > 2", "given: n > 5 (on entry to half)")}
            return n;
        }}
        int main(void) {{ return half(getchar()); }}"""
    assert judged(project, text) == {"large": "holds"}


def test_a_fact_promises_every_state_so_a_made_up_one_breaks_it(project):
    text = """
        struct gauge { int level; };
        int low(const struct gauge *g) {
            int bits = g->level & 15;
            //FACT[k=all]: small
            //  check: bits < 8
            return bits;
        }"""
    assert judged(project, text) == {"small": "broken"}
