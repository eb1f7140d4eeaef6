#include "grades.h"

#include <assert.h>
#include <stdlib.h>

#define BANDS 10

struct grades {
    int count;
    int scores[MAX_PUPILS];
    int in_band[BANDS];
};

grades *grades_new(void)
{
    return calloc(1, sizeof(grades));
}

void grades_free(grades *book)
{
    free(book);
}

static int band_of(int score)
{
    return score == TOP_SCORE ? BANDS - 1 : score / 10;
}

int grades_add(grades *book, int score)
{
    if (book->count == MAX_PUPILS || score < 0 || score > TOP_SCORE)
        return -1;
    book->scores[book->count++] = score;
    book->in_band[score / 10]++;
    return 0;
}

int grades_best(const grades *book)
{
    int best = -1;
    for (int i = 0; i < book->count; i++) {
        if (book->scores[i] > best)
            best = book->scores[i];
    }
    return best;
}

int grades_mean(const grades *book)
{
    int sum = 0;
    if (book->count == 0)
        return -1;
    for (int i = 0; i < book->count; i++)
        sum += book->scores[i];
    return (sum + book->count / 2) / book->count;
}

int grades_alike(const grades *book, int score)
{
    if (score < 0 || score > TOP_SCORE)
        return 0;
    return book->in_band[band_of(score)];
}

int grades_percent(int part, int whole)
{
    assert(0 <= part && part <= whole && 0 < whole && whole <= MAX_PUPILS);
    int share = (100 * part + whole / 2) / whole;
    assert(share <= 100);
    return share;
}
