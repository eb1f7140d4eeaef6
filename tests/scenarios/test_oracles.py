"""Each kind of fault is found, blamed on its changed line, and shown by a command that needs only gcc."""

import pytest

from tests.support.two_versions import library

STACK_H = """#include <stddef.h>
typedef struct stack stack;
stack *stack_new(void);
int stack_push(stack *s, int value);
void stack_free(stack *s);
"""
CASES = {
    "a full container, which takes a repeated call": (
        "out-of-bounds",
        "s->used > s->room",
        {
            "stack.h": STACK_H,
            "stack.c": """#include "stack.h"
#include <stdlib.h>
struct stack { int *items; size_t used, room; };
stack *stack_new(void) {
    stack *s = calloc(1, sizeof *s);
    if (s && !(s->items = malloc((s->room = 40) * sizeof(int)))) { free(s); return NULL; }
    return s;
}
int stack_push(stack *s, int value) {
    if (s->used [[>=|>]] s->room) return -1;
    s->items[s->used++] = value;
    return 0;
}
void stack_free(stack *s) { free(s->items); free(s); }
""",
        },
    ),
    "a file that stays open": (
        "leak",
        "return -2",
        {
            "first.c": """#include <stdio.h>
int first_byte(const char *path) {
    FILE *f = fopen(path, "r");
    if (!f) return -1;
    int c = fgetc(f);
    if (c == '#') { [[fclose(f);|]] return -2; }
    fclose(f);
    return c;
}
"""
        },
    ),
    "a copy onto itself": (
        "overlap",
        "memcpy",
        {
            "shift.c": """#include <string.h>
void drop_first(unsigned char *bytes, size_t length) {
    if (length)
        [[memmove|memcpy]](bytes, bytes + 1, length - 1);
}
"""
        },
    ),
    "a member overrun inside its struct": (
        "out-of-bounds",
        "strlen(name)",
        {
            "user.c": """#include <string.h>
struct user { char name[8]; long age[8]; };
void user_init(struct user *u) { memset(u, 0, sizeof *u); }
int user_name(struct user *u, const char *name) {
    if (strlen(name) [[>=|>]] sizeof u->name) return -1;
    strcpy(u->name, name);
    return 0;
}
"""
        },
    ),
    "heap memory that was never set": (
        "uninitialised-read",
        "malloc",
        {
            "seen.c": """#include <stdlib.h>
int seen_twice(const char *text) {
    unsigned char *counts = [[calloc(256, 1)|malloc(256)]];
    int found = 0;
    for (; counts && *text; text++) found |= ++counts[(unsigned char)*text] == 2;
    free(counts);
    return found;
}
"""
        },
    ),
    "the author's assertion, behind a macro of the API": (
        "assertion",
        "g->level +=",
        {
            "gauge.h": """#include <stddef.h>
typedef struct { int level; void *owner; } gauge;
int gauge_init_(gauge *g, const char *version, size_t size);
#define gauge_init(g) gauge_init_((g), "v7.31-x", sizeof(gauge))
void gauge_fill(gauge *g);
""",
            "gauge.c": """#include "gauge.h"
#include <assert.h>
#include <string.h>
int gauge_init_(gauge *g, const char *version, size_t size) {
    if (strcmp(version, "v7.31-x") || size != sizeof *g) return -1;
    g->level = 0;
    g->owner = g;
    return 0;
}
void gauge_fill(gauge *g) {
    if (g->level < 9)
        g->level += [[1|2]];
    assert(g->level <= 9);
}
""",
        },
    ),
    "a returned string that is passed back": (
        "use-after-free",
        "free(b->text)",
        {
            "box.c": """#include <stdlib.h>
#include <string.h>
struct box { char *text; };
struct box *box_new(void) { return calloc(1, sizeof(struct box)); }
const char *box_text(const struct box *b) { return b->text; }
void box_set(struct box *b, const char *text) {
    [[char *copy = strdup(text); free(b->text);|free(b->text); char *copy = strdup(text);]]
    b->text = copy;
}
void box_free(struct box *b) { free(b->text); free(b); }
"""
        },
    ),
    "a single-header library": (
        "bad-shift",
        "1 << n",
        {
            "bits.h": """unsigned long bits_mask(unsigned n);
#ifdef BITS_IMPLEMENTATION
unsigned long bits_mask(unsigned n) {
    if (n > 40) return 0;
    return [[1ul|1]] << n;
}
#endif
"""
        },
    ),
}


# Where the fault shows, if not on the line that causes it.
FAULTS = {
    "a full container, which takes a repeated call": "s->items[s->used++]",
    "a file that stays open": "fopen",
    "a member overrun inside its struct": "strcpy",
    "the author's assertion, behind a macro of the API": "assert(g->level",
}


@pytest.mark.parametrize("name", CASES)
def test_a_regression_fails_on_its_changed_line(name, tmp_path):
    kind, cause, files = CASES[name]
    change = library(tmp_path, files)
    finding = change.explore().findings[0]
    assert (finding.kind, finding.severity) == (kind, "fails")
    assert finding.cause.line == change.line_of(finding.cause.path, cause)
    assert finding.fault.line == change.line_of(finding.fault.path, FAULTS.get(name, cause))
    assert len(finding.test.splitlines()) <= 5
    assert change.fails_on_the_change_alone(finding.command)
