/* Minesweeper hints. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_SIDE 20
#define MINE (-1)

static int rows, cols;
static char board[MAX_SIDE][MAX_SIDE];
static int hint[MAX_SIDE][MAX_SIDE];

static bool inside(int r, int c)
{
    return r >= 0 && r < rows && c >= 0 && c < cols;
}

static bool board_valid(void)
{
    for (int r = 0; r < rows; r++) {
        for (int c = 0; c < cols; c++) {
            if (board[r][c] != '*' && board[r][c] != '.') return false;
        }
    }
    return true;
}

static bool hints_in_range(void)
{
    for (int r = 0; r < rows; r++) {
        for (int c = 0; c < cols; c++) {
            if (hint[r][c] < MINE || hint[r][c] > 8) return false;
        }
    }
    return true;
}

static int neighbours(int r, int c)
{
    assert(inside(r, c));
    assert(board[r][c] == '.');
    int count = 0;
    for (int dr = -1; dr <= 1; dr++) {
        for (int dc = -1; dc <= 1; dc++) {
            if ((dr == 0 && dc == 0) || !inside(r + dr, c + dc)) continue;
            assert(r + dr < MAX_SIDE && c + dc < MAX_SIDE);
            if (board[r + dr][c + dc] == '*') count++;
        }
    }
    assert(count >= 0 && count <= 8);
    assert(r > 0 || count <= 5);
    return count;
}

static int fill_hints(int *highest)
{
    assert(rows >= 1 && rows <= MAX_SIDE);
    assert(cols >= 1 && cols <= MAX_SIDE);
    int mines = 0, safe = 0;
    *highest = 0;
    for (int r = 0; r < rows; r++) {
        int before = mines;
        for (int c = 0; c < cols; c++) {
            if (board[r][c] == '*') {
                hint[r][c] = MINE;
                mines++;
            } else {
                hint[r][c] = neighbours(r, c);
                if (hint[r][c] > *highest) *highest = hint[r][c];
                safe++;
            }
            assert(hint[r][c] <= *highest);
        }
        assert(mines - before <= cols);
    }
    assert(mines + safe == rows * cols);
    assert(safe > 0 || *highest == 0);
    assert(hints_in_range());
    return mines;
}

static char symbol(int value)
{
    assert(value >= MINE && value <= 8);
    char s = value == MINE ? '*' : (char)('0' + value);
    assert(s == '*' || (s >= '0' && s <= '8'));
    return s;
}

int main(void)
{
    if (scanf("%d %d", &rows, &cols) != 2) return 1;
    if (rows < 1 || rows > MAX_SIDE || cols < 1 || cols > MAX_SIDE) return 1;
    for (int r = 0; r < rows; r++) {
        for (int c = 0; c < cols; c++) {
            char cell;
            if (scanf(" %c", &cell) != 1 || (cell != '*' && cell != '.')) return 1;
            assert(inside(r, c));
            board[r][c] = cell;
        }
    }
    assert(board_valid());
    int highest;
    int mines = fill_hints(&highest);
    assert(mines >= 0 && mines <= MAX_SIDE * MAX_SIDE);
    assert(highest >= 0 && highest <= 8);
    assert(mines > 0 || highest == 0);
    for (int r = 0; r < rows; r++) {
        for (int c = 0; c < cols; c++) {
            assert((hint[r][c] == MINE) == (board[r][c] == '*'));
            putchar(symbol(hint[r][c]));
        }
        putchar('\n');
    }
    printf("Mines: %d\nHighest hint: %d\n", mines, highest);
    return 0;
}
