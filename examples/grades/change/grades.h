#ifndef GRADES_H
#define GRADES_H

#define MAX_PUPILS 30
#define TOP_SCORE 100

/* The scores of one class. */
typedef struct grades grades;

grades *grades_new(void);
void grades_free(grades *book);

/* Gives 0, or -1 if the book is full or the score is not from 0 to TOP_SCORE. */
int grades_add(grades *book, int score);

/* Each gives -1 for an empty book. */
int grades_best(const grades *book);
int grades_mean(const grades *book);

/* How many pupils have a score in the same band of ten as this one. */
int grades_alike(const grades *book, int score);

/* What share of whole is part, to the nearest percent. */
int grades_percent(int part, int whole);

#endif
