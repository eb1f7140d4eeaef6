#include "grades.h"

#include <assert.h>

int best_score(const int *scores, int count)
{
    assert(count > 0);
    int best = scores[0];
    for (int i = 1; i < count; i++) {
        if (scores[i] > best) {
            best = scores[i];
        }
    }
    return best;
}
