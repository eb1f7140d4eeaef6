#include <assert.h>
#include <stdio.h>
static char grid[40][50];
static int is_filled(int rows, int columns) {
    for (int r = 0; r < rows; r++)
        for (int c = 0; c < columns; c++)
            if (grid[r][c] != '#' && grid[r][c] != '.') return 0;
    return 1;
}
int main(void) {
    int rows, columns, cells = 0;
    if (scanf("%d %d", &rows, &columns) != 2 || rows < 1 || rows > 40 || columns < 1 || columns > 49) return 1;
    for (int r = 0; r < rows; r++)
        for (int c = 0; c < columns; c++) grid[r][c] = getchar() == 'x' ? '#' : '.', cells++;
    assert(is_filled(rows, columns)); /* holds */
    assert(is_filled(rows, columns + (rows == 33))); /* fails */
    assert(cells == rows * columns); /* holds */
}
