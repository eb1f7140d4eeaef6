/* real run: struct node n={0}; struct list l={&n,&n}; mark(&l); */
#include <assert.h>
struct node { int v; struct node *next; };
struct list { struct node *head, *tail; };
void mark(struct list *l) {
    l->head->v = 1;
    l->tail->v = 2;
    assert(l->head->v == 1); /* expect: conditional fact */
}
