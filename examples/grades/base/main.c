/* Reads the scores of a class, and sums them up. */
#include "grades.h"

#include <stdio.h>

static int read_scores(int *scores)
{
    int count = 0;
    int score;
    while (count < MAX_PUPILS && scanf("%d", &score) == 1) {
        if (score < 0 || score > TOP_SCORE) {
            return 0;
        }
        scores[count++] = score;
    }
    return count;
}

int main(void)
{
    int scores[MAX_PUPILS];
    int count = read_scores(scores);
    if (count == 0) {
        fprintf(stderr, "expected scores from 0 to %d\n", TOP_SCORE);
        return 1;
    }
    printf("best: %d\n", best_score(scores, count));
    return 0;
}
