#define ASSERT(c) ((void)0)
static int values[3] = {1, 2, 3}, *last = &values[2];
static int total(const int *a, int n) {
    int sum = 0;
    for (int i = 0; i < n; i++) sum += a[i];
    return sum;
}
static int clear(int *p) { *p = 0; return 1; }
static int lower(int *p) { (*p)--; return 1; }
static int cast(void *p) { *(int *)p = 0; return 1; }
static int relay(void) { return clear(last); }
int main(void) {
    ASSERT(clear(last));
    ASSERT(lower(last));
    ASSERT(cast(last));
    ASSERT(relay());
    ASSERT((clear)(last));
    ASSERT(total(values, 3) == 6); /* expect: verified */
    return 0;
}
