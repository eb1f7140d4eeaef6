/* Print queue. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_JOBS 100
#define MAX_PAGES 500
#define SETUP 5
#define PER_PAGE 2

typedef struct {
    int id;
    int pages;
    int start;
    int finish;
} Job;

static bool jobs_valid(const Job jobs[], int n)
{
    for (int i = 0; i < n; i++) {
        if (jobs[i].pages < 1 || jobs[i].pages > MAX_PAGES) return false;
    }
    return true;
}

static bool shortest_first(const Job jobs[], int n)
{
    for (int i = 1; i < n; i++) {
        if (jobs[i - 1].pages > jobs[i].pages) return false;
    }
    return true;
}

static bool back_to_back(const Job jobs[], int n)
{
    for (int i = 1; i < n; i++) {
        if (jobs[i].start != jobs[i - 1].finish) return false;
    }
    return true;
}

static int duration(int pages)
{
    assert(pages >= 1 && pages <= MAX_PAGES);
    int seconds = SETUP + PER_PAGE * pages;
    assert(seconds > SETUP);
    return seconds;
}

static void order_jobs(Job jobs[], int n)
{
    assert(n >= 1 && n <= MAX_JOBS);
    for (int i = 0; i + 1 < n; i++) {
        int best = i;
        for (int j = i + 1; j < n; j++) {
            if (jobs[j].pages < jobs[best].pages) best = j;
        }
        assert(best >= i && best < n);
        assert(jobs[best].pages <= jobs[i].pages);
        Job held = jobs[i];
        jobs[i] = jobs[best];
        jobs[best] = held;
    }
    assert(shortest_first(jobs, n));
}

static int run_jobs(Job jobs[], int n)
{
    assert(jobs_valid(jobs, n));
    int now = 0, pages = 0;
    for (int i = 0; i < n; i++) {
        assert(now >= 0);
        jobs[i].start = now;
        now += duration(jobs[i].pages);
        jobs[i].finish = now;
        pages += jobs[i].pages;
        assert(jobs[i].finish > jobs[i].start);
    }
    assert(now == SETUP * n + PER_PAGE * pages);
    assert(pages >= n);
    assert(back_to_back(jobs, n));
    return now;
}

int main(void)
{
    Job jobs[MAX_JOBS];
    int n;
    if (scanf("%d", &n) != 1 || n < 1 || n > MAX_JOBS) return 1;
    for (int i = 0; i < n; i++) {
        int pages;
        if (scanf("%d", &pages) != 1 || pages < 1 || pages > MAX_PAGES) return 1;
        jobs[i] = (Job){i + 1, pages, 0, 0};
    }
    assert(jobs_valid(jobs, n));
    order_jobs(jobs, n);
    int end = run_jobs(jobs, n);
    assert(jobs[0].start == 0);
    assert(jobs[n - 1].finish == end);
    assert(end <= n * (SETUP + PER_PAGE * MAX_PAGES));

    int waited = 0;
    for (int i = 0; i < n; i++) {
        assert(jobs[i].id >= 1 && jobs[i].id <= n);
        assert(jobs[i].finish <= end);
        waited += jobs[i].start;
        printf("Job %d: %d to %d\n", jobs[i].id, jobs[i].start, jobs[i].finish);
    }
    assert(waited >= 0);
    assert(n > 1 || waited == 0);
    printf("Average wait: %d\n", waited / n);
    return 0;
}
