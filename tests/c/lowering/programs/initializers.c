#include <assert.h>
#include <stddef.h>
#include <wchar.h>

struct point { int x, y; };
struct shape { char name[4]; struct point corners[2]; union { int sides; char code[4]; }; struct { struct { int deep; }; }; };
union word { unsigned char bytes[4]; unsigned all; };

int tentative;
int tentative;
extern int later[];
static const char *const names[] = {"zero", [2] = "two", "three"};
static struct point *origin = &(struct point){.y = 4};
static int *third = &later[2];
int later[] = {1, 2, 3};

static int next(void) {
    static int count = 10;
    return count++;
}

int main(void) {
    struct shape flat = {"abcd", 1, 2, 3, 4, 5, 6};
    assert(flat.name[3] == 'd' && flat.corners[1].x == 3 && flat.sides == 5 && flat.deep == 6);
    struct shape named = {.corners[1].y = 9, 7, .deep = 8, .name = {"a"}};
    assert(named.corners[0].x == 0 && named.corners[1].y == 9 && named.sides == 7 && named.deep == 8);
    assert(named.name[0] == 'a' && named.name[3] == 0);

    struct point point = {.y = 1, .x = 2};
    struct shape copied = {{0}, point, {5}};
    assert(copied.corners[0].x == 2 && copied.corners[0].y == 1 && copied.corners[1].x == 5 && copied.sides == 0);
    struct shape again = {.corners[0].y = 1, .corners[0] = {3}, .sides = -1, .code[1] = 2};
    assert(again.corners[0].x == 3 && again.corners[0].y == 0 && again.sides == 0x200);

    int ranges[8] = {[1 ... 3] = 7, 8, [2] = 0};
    assert(ranges[0] == 0 && ranges[1] == 7 && ranges[2] == 0 && ranges[3] == 7 && ranges[4] == 8);
    int matrix[][3] = {{1}, 2, 3, 4, [3][1] = 5, 6, [0][2] = 9};
    assert(sizeof matrix == 48 && matrix[0][2] == 9 && matrix[1][2] == 4 && matrix[3][2] == 6 && matrix[2][0] == 0);
    char rows[2][3] = {"ab", "c"};
    assert(rows[0][1] == 'b' && rows[1][0] == 'c' && rows[1][2] == 0);
    union word first = {1, 2}, second = {.all = 0x01020304};
    assert(first.all == 0x201 && second.bytes[0] == 4);
    int scalar = {3};
    struct point empty = {};
    assert(scalar == 3 && empty.y == 0);

    char escapes[] = "\1" "1\x41\n\0\u00e9";
    assert(sizeof escapes == 8 && escapes[1] == '1' && escapes[2] == 'A' && escapes[5] == (char)0xC3);
    wchar_t wide[] = L"é" "\x100";
    assert(sizeof wide == 12 && wide[0] == 0xE9 && wide[1] == 0x100 && u"\U0001F600"[1] == 0xDE00);
    assert(__func__[0] == 'm' && sizeof __func__ == 5 && "__fb_claim"[0] == '_');

    assert(tentative == 0 && *third == 3 && origin->y == 4 && names[1] == NULL && names[3][1] == 'h');
    assert(next() == 10 && next() == 11);
    int *literal = (int[]){4, 5};
    literal[0]++;
    assert(literal[0] == 5 && ((struct point){1, 2}).y == 2);
    return 0;
}
