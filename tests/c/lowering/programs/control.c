#include <assert.h>

static int grade(unsigned char c) {
    int seen = 0;
    switch (c) {
    default:
        seen = 100;
        __attribute__((fallthrough));
    case 'a' ... 'f':
        seen += 1;
        break;
    case 0: {
        int inner = 5;
        seen = inner;
    }
    case 255:
        seen += 2;
    }
    return seen;
}

static int twice(value, scale) char value; float scale; { return value * scale; }

int main(void) {
    assert(grade('c') == 1 && grade('z') == 101 && grade(0) == 7 && grade(255) == 2);
    assert(twice(258, 2.0) == 4 && undeclared_so_far(3) == 4);

    int i = 0, total = 0;
    for (; i < 3;) i++;
    for (i = 0;; i++) if (i == 2) break;
    for (;; i++) { if (i < 4) continue; break; }
    for (int i = 10; i < 12; i++) total += i;
    assert(i == 4 && total == 21);
    do { if (++i < 7) continue; break; } while (1);
    do { total++; continue; } while (0);
    while (i > 5) switch (i--) { case 7: continue; default: total++; }
    assert(i == 5 && total == 23);
again:
    if (--i > 2) goto again;
    assert(i == 2);
    { int i = 9; { int i = 8; total = i; } total += i; }
    assert(i == 2 && total == 17);

    assert(({ int kept = i; while (kept < 5) kept++; kept * 2; }) == 10);
    assert((i++ ?: 9) == 2 && i == 3 && (0 ?: 9) == 9);
    assert((i = 1, i + 1) == 2 && (i || total++) && total == 17);
    return 0;
}

int undeclared_so_far(int n) { return n + 1; }
