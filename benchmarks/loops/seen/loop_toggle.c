#include <assert.h>
#include <stdio.h>

int main(void)
{
    int n;
    if (scanf("%d", &n) != 1 || n < 0 || n > 1000000) return 1;
    int turn = 0, white = 0, black = 0;
    for (int i = 0; i < n; i++) {
        if (turn == 0) white++;
        else black++;
        turn = 1 - turn;
    }
    assert(white == black || white == black + 1); /* expect: verified for all runs */
    return 0;
}
