"""A small task, and what a good model would answer to it."""

from tests.support.model_server import claim

LARGER = """\
#include <stdio.h>

static int larger(int a, int b)
{
    int best = a;
    if (b > best) {
        best = b;
    }
    return best;
}

int main(void)
{
    int a, b;
    if (scanf("%d %d", &a, &b) != 2) {
        return 1;
    }
    printf("%d\\n", larger(a, b));
    return 0;
}
"""
PROPERTIES = [{"id": "P1", "text": "The result is at least both inputs."}, {"id": "P2", "text": "It is printed."}]
AT_LEAST = claim("best >= a && best >= b", "return best;", property="P1", sentence="best is at least a and b.")


def answer_well(server):
    server.script("properties", {"properties": PROPERTIES})
    server.script("program", {"code": LARGER})
    server.propose(AT_LEAST)
