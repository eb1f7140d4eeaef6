"""Which faults are alarms, and what is shown where there is none."""

from bot.scenarios.engine import explore
from tests.support.two_versions import OPTIONS, library


def severities(exploration):
    return {(each.cause.function, each.severity) for each in exploration.findings}


def test_an_unusual_value_fails_only_where_the_base_tested_for_it(tmp_path):
    text = """#include <string.h>
int share(int total, int parts) {
    if (total > 1000 || total < 0) return -1;
    return [[parts > 0 && total > parts|total / parts]];
}
size_t width(const char *text) {
    return [[text ? strlen(text) : 0|strlen(text)]];
}
int scale(int value, int times) {
    return [[(int)((long long)value * times)|value * times]];
}
int mean(const unsigned char *values, int count, int floor) {
    int sum = floor & 7;
    for (int i = 0; i < count; i++) sum += values[i];
    return [[sum|sum / floor]];
}
"""
    found = library(tmp_path, {"share.c": text}).explore()
    assert severities(found) == {("share", "fails"), ("width", "fails"), ("scale", "warning"), ("mean", "warning")}
    assert next(each.condition for each in found.findings if each.cause.function == "mean") == "`floor` is 0"


def test_a_new_function_fails_for_text_its_own_checks_and_its_heap(tmp_path):
    text = """#include <stdio.h>
#include <stdlib.h>
static const int table[4] = {1, 2, 3, 4};
int unchecked(int index) { return table[index]; }
int checked(unsigned index) { return index > 4 ? 0 : table[index]; }
int second(const char *text) { return text[1]; }
int boxed(void) { int *p = malloc(sizeof *p); *p = 1; free(p); return 1; }
int leaky(void) { return malloc(4) != 0; }
int opens(const char *path) { FILE *f = fopen(path, "r"); return !f || fgetc(f) == EOF || fclose(f); }
static int inner(int divisor) { return 12 / divisor; }
int outer(void) { return inner(3); }
"""
    found = explore(library(tmp_path, {"new.c": text}).alone(), OPTIONS)
    assert severities(found) == {
        ("unchecked", "warning"),
        ("checked", "fails"),
        ("second", "fails"),
        ("boxed", "fails"),
        ("leaky", "warning"),
        ("opens", "warning"),
    }
    assert {each.status for each in found.behaviours} == {"new"}


def test_a_fault_that_the_base_has_is_older_and_one_that_is_gone_is_fixed(tmp_path):
    text = """#include <string.h>
int last(const char *text) {
    return [[text[strlen(text) - 1]|*text ? text[strlen(text) - 1] : 0]];
}
int after_colon(const char *text) {
    int at = [[0|1 - 1]];
    while (text[at] != ':') at++;
    return at;
}
"""
    change = library(tmp_path, {"text.c": text})
    found = change.explore()
    assert severities(found) == {("last", "fixed"), ("after_colon", "older")}
    example = found.behaviours[0].example
    assert (example.fixed, example.subject) == (True, "last(text)")
    assert [done.stdout for done in change.run(example.command)] == ["fault\n", "no fault\n"]


def test_less_spare_room_and_a_new_precondition_fail_nothing(tmp_path):
    header = """#include <stddef.h>
typedef struct text text;
text *text_new(void);
int text_add(text *t, const char *more);
void text_commit(text *t, size_t length);
size_t text_capacity(const text *t);
int text_sum(const text *t);
void text_free(text *t);
int text_repeat(int times);
"""
    source = """#include "text.h"
#include <assert.h>
#include <stdlib.h>
#include <string.h>
struct text { char *bytes; size_t length, room; };
text *text_new(void) { return calloc(1, sizeof(text)); }
int text_add(text *t, const char *more) {
    size_t needed = t->length + strlen(more) + 1;
    if (needed > t->room) {
        size_t room = [[needed + 64|needed]];
        char *bytes = calloc(room, 1);
        if (!bytes) return -1;
        if (t->length) memcpy(bytes, t->bytes, t->length);
        free(t->bytes);
        t->bytes = bytes, t->room = room;
    }
    strcpy(t->bytes + t->length, more);
    t->length = needed - 1;
    return 0;
}
void text_commit(text *t, size_t length) { t->length = length; }
size_t text_capacity(const text *t) { return t->room; }
int text_sum(const text *t) { int sum = 0; for (size_t i = 0; i < t->length; i++) sum += t->bytes[i]; return sum; }
void text_free(text *t) { free(t->bytes); free(t); }
int text_repeat(int times) {
    [[|assert(times != 3);]]
    return times & 1;
}
"""
    found = library(tmp_path, {"text.h": header, "text.c": source}).explore()
    assert severities(found) == {("text_repeat", "warning")}
    assert found.behaviours[0].status == "tested"


def test_a_difference_is_shown_through_a_public_caller_and_unreached_lines_are_named(tmp_path):
    files = {
        "include/greet.h": "#include <stddef.h>\nint greet(const char *name, char *out, size_t room);\n",
        "src/internal.h": "const char *salute(const char *name, int hour);\n",
        "src/greet.c": """#include "greet.h"
#include "internal.h"
#include <stdio.h>
int greet(const char *name, char *out, size_t room) { return snprintf(out, room, "%s", salute(name, 9)) < (int)room; }
""",
        "src/salute.c": """#include "internal.h"
#include <string.h>
const char *salute(const char *name, int hour) {
    if (hour > 20)
        return [["night"|(const char *)0]];
    return strcmp(name, "captain") ? "hi" : [["aye"|"sir"]];
}
""",
    }
    change = library(tmp_path, files)
    found = change.explore()
    (behaviour,) = found.behaviours
    assert (found.findings, behaviour.status, behaviour.unreached) == ((), "differs", (5,))
    assert behaviour.example.test == 'char out[2] = {0};\ngreet("captain", out, 2);'
    assert (behaviour.example.subject, behaviour.example.before, behaviour.example.after) == ("out", '"a"', '"s"')
    assert [done.stdout for done in change.run(behaviour.example.command)] == ['"a"\n', '"s"\n']
    again = change.explore()
    assert (again.behaviours, again.runs) == (found.behaviours, found.runs)


def test_what_cannot_be_run_is_unknown_with_the_reason(tmp_path):
    files = {
        "broken.c": "int broken(void) { return [[1|undeclared]]; }\n",
        "split.c": "int fork(void);\nint split(void) {\n    int child = fork();\n    return child + [[1|2]];\n}\n",
        "tool.c": "static int step(void) { return [[1|2]]; }\nint main(void) { return step(); }\n",
    }
    found = library(tmp_path, files).explore()
    assert (found.findings, {each.status for each in found.behaviours}) == ((), {"unknown"})
    broken, split, step = (each.reason for each in found.behaviours)
    assert "compile" in broken
    assert "`fork`" in split
    assert "`main`" in step
