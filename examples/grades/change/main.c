/* Reads the scores of a class, and sums them up. */
#include "grades.h"

#include <stdio.h>

#define BANDS 10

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

static void print_histogram(const int *scores, int count)
{
    int pupils[BANDS] = {0};
    for (int i = 0; i < count; i++) {
        pupils[scores[i] / 10]++;
    }
    for (int band = 0; band < BANDS; band++) {
        printf("%3d and up: %3d%%\n", band * 10, percent(pupils[band], count));
    }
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
    print_histogram(scores, count);
    return 0;
}
