/* Meeting room bookings. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_MEETINGS 100
#define DAY 1440

typedef struct {
    int start;
    int end;
} Meeting;

static bool all_valid(const Meeting m[], int n)
{
    for (int i = 0; i < n; i++) {
        if (m[i].start < 0 || m[i].start >= m[i].end || m[i].end > DAY) return false;
    }
    return true;
}

static bool sorted_by_end(const Meeting m[], int n)
{
    for (int i = 1; i < n; i++) {
        if (m[i - 1].end > m[i].end) return false;
    }
    return true;
}

static bool disjoint(const Meeting m[], int n)
{
    for (int i = 1; i < n; i++) {
        if (m[i - 1].end > m[i].start) return false;
    }
    return true;
}

static void sort_meetings(Meeting m[], int n)
{
    assert(n >= 1 && n <= MAX_MEETINGS);
    for (int i = 1; i < n; i++) {
        Meeting key = m[i];
        int j = i;
        while (j > 0 && m[j - 1].end > key.end) {
            m[j] = m[j - 1];
            j--;
        }
        assert(j >= 0 && j <= i);
        assert(j == 0 || m[j - 1].end <= key.end);
        m[j] = key;
    }
    assert(sorted_by_end(m, n));
}

static int choose(const Meeting m[], int n, Meeting chosen[], int *busy)
{
    assert(all_valid(m, n));
    assert(sorted_by_end(m, n));
    int count = 0, free_at = 0;
    *busy = 0;
    for (int i = 0; i < n; i++) {
        assert(count <= i);
        if (m[i].start >= free_at) {
            assert(m[i].end > free_at);
            chosen[count++] = m[i];
            *busy += m[i].end - m[i].start;
            free_at = m[i].end;
        }
        assert(*busy <= free_at);
    }
    assert(free_at <= DAY);
    assert(count >= 1 && count <= n);
    assert(disjoint(chosen, count));
    return count;
}

static void print_time(int minute)
{
    assert(minute >= 0 && minute <= DAY);
    int h = minute / 60, m = minute % 60;
    assert(h <= 24 && m < 60);
    assert(h * 60 + m == minute);
    printf("%02d:%02d", h, m);
}

int main(void)
{
    Meeting requests[MAX_MEETINGS], chosen[MAX_MEETINGS];
    int n, busy;
    if (scanf("%d", &n) != 1 || n < 1 || n > MAX_MEETINGS) return 1;
    for (int i = 0; i < n; i++) {
        int start, end;
        if (scanf("%d %d", &start, &end) != 2) return 1;
        if (start < 0 || start >= end || end > DAY) return 1;
        requests[i].start = start;
        requests[i].end = end;
        assert(end - start <= DAY);
    }
    assert(all_valid(requests, n));
    sort_meetings(requests, n);
    int count = choose(requests, n, chosen, &busy);
    assert(busy >= count);
    assert(busy <= DAY);
    for (int i = 0; i < count; i++) {
        assert(chosen[i].start < chosen[i].end);
        print_time(chosen[i].start);
        putchar('-');
        print_time(chosen[i].end);
        putchar('\n');
    }
    printf("In use: %d minutes\n", busy);
    return 0;
}
