#include <assert.h>
#include <stdarg.h>
#include <stddef.h>

struct pair { int first, second[2]; };
typedef int row[3];

static int add(int a, int b) { return a + b; }
static int apply(int function(int, int), const struct pair pairs[]) { return (**function)(pairs->first, pairs[1].first); }
static struct pair make(int n) { return (struct pair){n, {n + 1, n + 2}}; }

static int second_of(int values[4]) {
    __typeof__(values) copy = values;
    int **where = &values;
    values += 1;
    return values - copy == 1 && *where == values ? *values : -1;
}

static int corner(int rows, int columns, int grid[rows][columns]) { return grid[rows - 1][columns - 1]; }
static long rest(va_list list) { return va_arg(list, long); }

static double sum(int count, ...) {
    va_list list, copy;
    va_start(list, count);
    double total = va_arg(list, int);
    total += va_arg(list, double);
    total += va_arg(list, struct pair).second[1];
    va_copy(copy, list);
    total += rest(copy);
    total += va_arg(list, long);
    va_end(copy);
    va_end(list);
    return total;
}

int main(void) {
    int values[4] = {1, 2, 3, 4}, *end = &values[4];
    assert(end - values == 4 && 2[values] == 3 && *(1 + values) == 2 && &*end == end && (&values)[0][1] == 2);
    assert((char *)(&values + 1) - (char *)values == 16 && *(int *)((void *)values + 4) == 2);
    assert(second_of(values) == 2);
    row grid[2] = {{1, 2, 3}, {4, 5, 6}}, *last = grid + 1;
    assert((*last)[1] == 5 && last[-1][2] == 3 && corner(2, 3, grid) == 6);

    struct pair pairs[2] = {make(1), make(10)};
    assert(apply(&add, pairs) == 11 && make(4).second[1] == 6 && (values[0] ? pairs[1] : pairs[0]).first == 10);
    assert(sum(0, (char)1, 0.5f, pairs[0], 100L) == 204.5);

    int n = 2, m = 3;
    int table[n][m];
    typedef char name[n + m];
    n = m = 100;
    table[1][2] = 7;
    int (*second)[m / 33] = &table[1];
    assert(sizeof table == 24 && sizeof table[0] == 12 && (*second)[2] == 7 && sizeof(int[n]) == 400);
    name buffer;
    assert(sizeof buffer == 5 && sizeof(name) == 5);
    return 0;
}
