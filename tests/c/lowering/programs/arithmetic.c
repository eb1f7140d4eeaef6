#include <assert.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum color { RED = -1, GREEN, BLUE = 1 << 20 };
enum wide { HUGE_ONE = 0xFFFFFFFFu };
struct flags { unsigned a : 3; int b : 4; unsigned : 0; bool c : 1; unsigned d : 32; unsigned long e : 20; };
struct __attribute__((packed)) tight { char tag; unsigned low : 5, high : 30; short after; };
#pragma pack(push, 2)
struct two { char c; long long n; };
#pragma pack(pop)

int main(void) {
    unsigned char byte = 250;
    byte += 10;
    assert(byte == 4);
    signed char small = 127;
    small++;
    assert(small == -128);
    short half = -8;
    half >>= 1;
    assert(half == -4);
    half /= 2u;
    assert(half == -2);
    int whole = 7;
    whole *= 0.5;
    assert(whole == 3);
    whole <<= 2LL;
    assert(whole == 12);
    whole = -7;
    whole %= 4UL;
    assert(whole == 1);
    assert(!(-1 < 1u) && -1L < 1u && ~byte == -5 && -0x80000000 > 0);
    assert('\377' == -1 && L'\377' == 255 && sizeof 'a' == sizeof(int));
    assert(INT_MIN == -2147483647 - 1 && UINT64_MAX + 1 == 0);

    bool truth = 0.25;
    truth++;
    assert(truth == 1);
    truth--;
    truth--;
    assert(truth == 1 && (bool)256 && (bool)&whole);
    truth += 2;
    assert(truth == 1);

    float single = 16777216;
    single++;
    assert(single == 16777216.0f && 0.1f != 0.1 && (float)16777217 == 16777216.0);

    enum color color = RED;
    assert(color < 0 && GREEN == 0 && BLUE == 1048576 && HUGE_ONE > 0);

    struct flags flags = {7, -8, 1, 1, 5};
    flags.a++;
    assert(flags.a == 0 && flags.a - 1 < 0 && flags.d - 2 > 0 && flags.e - 6 < 0);
    assert((flags.b = 9) == -7);
    flags.a = 6;
    flags.a /= -2;
    assert(flags.a == 5 && flags.c && flags.b == -7);
    struct tight tight = {1, 31, 0x2AAAAAAA, -2};
    tight.low += 1;
    assert(sizeof tight == 8 && tight.low == 0 && tight.high == 0x2AAAAAAA && tight.after == -2);
    assert(offsetof(struct two, n) == 2 && _Alignof(struct two) == 2);
    return 0;
}
