/* Course order. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_COURSES 30
#define MAX_RULES 200

typedef struct {
    int before;
    int after;
} Rule;

static bool rules_valid(const Rule rules[], int m, int n)
{
    for (int i = 0; i < m; i++) {
        if (rules[i].before < 0 || rules[i].before >= n) return false;
        if (rules[i].after < 0 || rules[i].after >= n) return false;
    }
    return true;
}

static bool all_in_range(const int a[], int n, int low, int high)
{
    for (int i = 0; i < n; i++) {
        if (a[i] < low || a[i] > high) return false;
    }
    return true;
}

static void count_waiting(const Rule rules[], int m, int n, int waiting[])
{
    assert(m >= 0 && m <= MAX_RULES);
    assert(rules_valid(rules, m, n));
    for (int i = 0; i < n; i++) waiting[i] = 0;
    assert(all_in_range(waiting, n, 0, 0));
    for (int i = 0; i < m; i++) {
        assert(rules[i].after < n);
        waiting[rules[i].after]++;
        assert(waiting[rules[i].after] >= 1);
    }
    assert(all_in_range(waiting, n, 0, m));
}

static int next_ready(const int waiting[], const bool done[], int n)
{
    assert(n >= 1 && n <= MAX_COURSES);
    for (int i = 0; i < n; i++) {
        if (!done[i] && waiting[i] == 0) return i;
    }
    return -1;
}

static int plan(const Rule rules[], int m, int n, int order[])
{
    assert(n >= 1 && n <= MAX_COURSES);
    int waiting[MAX_COURSES];
    bool done[MAX_COURSES] = {false};
    int taken = 0, left = n;
    count_waiting(rules, m, n, waiting);
    while (left > 0) {
        int course = next_ready(waiting, done, n);
        assert(course >= -1 && course < n);
        if (course < 0) break;
        assert(!done[course]);
        assert(waiting[course] == 0);
        assert(taken < n);
        done[course] = true;
        order[taken++] = course;
        left--;
        for (int i = 0; i < m; i++) {
            if (rules[i].before == course) {
                assert(waiting[rules[i].after] > 0);
                waiting[rules[i].after]--;
            }
        }
    }
    assert(taken + left == n);
    assert(all_in_range(order, taken, 0, n - 1));
    assert(all_in_range(waiting, n, 0, m));
    return taken;
}

int main(void)
{
    Rule rules[MAX_RULES];
    int order[MAX_COURSES];
    int n, m;
    if (scanf("%d %d", &n, &m) != 2) return 1;
    if (n < 1 || n > MAX_COURSES || m < 0 || m > MAX_RULES) return 1;
    for (int i = 0; i < m; i++) {
        int a, b;
        if (scanf("%d %d", &a, &b) != 2 || a < 0 || a >= n || b < 0 || b >= n) return 1;
        rules[i].before = a;
        rules[i].after = b;
    }
    assert(rules_valid(rules, m, n));
    int taken = plan(rules, m, n, order);
    assert(taken >= 0 && taken <= n);
    if (taken < n) {
        assert(m > 0);
        printf("Cycle\n");
        return 0;
    }
    assert(taken == n);
    for (int i = 0; i < n; i++) {
        assert(order[i] >= 0 && order[i] < n);
        printf("%d\n", order[i]);
    }
    return 0;
}
