/* Radio channels. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_MASTS 30
#define MAX_PAIRS 200

typedef struct {
    int low;
    int high;
} Pair;

static bool pairs_valid(const Pair pairs[], int m, int n)
{
    for (int i = 0; i < m; i++) {
        if (pairs[i].low < 0 || pairs[i].low >= pairs[i].high || pairs[i].high >= n) return false;
    }
    return true;
}

static bool channels_between(const int channel[], int n, int first, int last)
{
    for (int i = 0; i < n; i++) {
        if (channel[i] < first || channel[i] > last) return false;
    }
    return true;
}

static bool no_clash(const Pair pairs[], int m, const int channel[])
{
    for (int i = 0; i < m; i++) {
        if (channel[pairs[i].low] == channel[pairs[i].high]) return false;
    }
    return true;
}

static Pair make_pair(int a, int b)
{
    assert(a != b);
    assert(a >= 0 && b >= 0);
    Pair p = {a < b ? a : b, a < b ? b : a};
    assert(p.low < p.high);
    assert(p.low + p.high == a + b);
    return p;
}

static int lowest_free(const Pair pairs[], int m, const int channel[], int mast, int used)
{
    assert(mast >= 0 && mast < MAX_MASTS);
    assert(used >= 0 && used <= mast);
    bool blocked[MAX_MASTS + 1] = {false};
    for (int i = 0; i < m; i++) {
        if (pairs[i].high == mast) {
            assert(pairs[i].low < mast);
            int other = channel[pairs[i].low];
            assert(other >= 1 && other <= used);
            blocked[other] = true;
        }
    }
    int pick = 1;
    while (pick <= used && blocked[pick]) pick++;
    assert(pick >= 1 && pick <= used + 1);
    assert(!blocked[pick]);
    return pick;
}

static int assign(const Pair pairs[], int m, int n, int channel[])
{
    assert(n >= 1 && n <= MAX_MASTS);
    assert(m >= 0 && m <= MAX_PAIRS);
    int used = 0;
    for (int i = 0; i < n; i++) channel[i] = 0;
    assert(channels_between(channel, n, 0, 0));
    for (int mast = 0; mast < n; mast++) {
        channel[mast] = lowest_free(pairs, m, channel, mast, used);
        if (channel[mast] > used) used++;
        assert(channel[mast] <= used);
    }
    assert(channels_between(channel, n, 1, used));
    assert(no_clash(pairs, m, channel));
    return used;
}

int main(void)
{
    Pair pairs[MAX_PAIRS];
    int channel[MAX_MASTS];
    int n, m;
    if (scanf("%d %d", &n, &m) != 2) return 1;
    if (n < 1 || n > MAX_MASTS || m < 0 || m > MAX_PAIRS) return 1;
    for (int i = 0; i < m; i++) {
        int a, b;
        if (scanf("%d %d", &a, &b) != 2) return 1;
        if (a < 0 || a >= n || b < 0 || b >= n || a == b) return 1;
        pairs[i] = make_pair(a, b);
    }
    assert(pairs_valid(pairs, m, n));
    int used = assign(pairs, m, n, channel);
    assert(used >= 1 && used <= n);
    assert(channel[0] == 1);
    assert(m > 0 || used == 1);
    for (int i = 0; i < n; i++) {
        assert(channel[i] >= 1);
        printf("Mast %d: channel %d\n", i, channel[i]);
    }
    printf("Channels: %d\n", used);
    return 0;
}
