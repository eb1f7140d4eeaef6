#ifndef GRADES_H
#define GRADES_H

#define MAX_PUPILS 30
#define TOP_SCORE 100

/* The highest of count scores. */
int best_score(const int *scores, int count);

/* What share of whole is part, rounded to the nearest percent. */
int percent(int part, int whole);

#endif
