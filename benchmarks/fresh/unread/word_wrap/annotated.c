/* Word wrap. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_TEXT 300
#define MAX_WIDTH 80

typedef struct {
    int start;
    int length;
} Word;

static bool printable(const char text[], int n)
{
    for (int i = 0; i < n; i++) {
        if (text[i] < ' ' || text[i] > '~') return false;
    }
    return true;
}

static bool words_inside(const Word words[], int count, int n)
{
    for (int i = 0; i < count; i++) {
        if (words[i].start < 0 || words[i].length < 1 || words[i].start + words[i].length > n) return false;
    }
    return true;
}

static int split(const char text[], int n, Word words[])
{
    assert(n >= 0 && n <= MAX_TEXT);
    assert(printable(text, n));
    int count = 0, pos = 0;
    while (pos < n) {
        if (text[pos] == ' ') {
            pos++;
            continue;
        }
        int start = pos;
        while (pos < n && text[pos] != ' ') pos++;
        assert(pos > start);
        assert(pos == n || text[pos] == ' ');
        assert(count < MAX_TEXT);
        words[count].start = start;
        words[count].length = pos - start;
        count++;
    }
    assert(pos == n);
    assert(count <= n);
    assert(words_inside(words, count, n));
    return count;
}

static int longest_word(const Word words[], int count)
{
    assert(count >= 1);
    int longest = 0;
    for (int i = 0; i < count; i++) {
        if (words[i].length > longest) longest = words[i].length;
    }
    assert(longest >= words[0].length);
    return longest;
}

static int wrap(const char text[], const Word words[], int count, int width)
{
    assert(width >= 1 && width <= MAX_WIDTH);
    int column = 0, lines = 1, spaces = 0;
    for (int i = 0; i < count; i++) {
        assert(words[i].length <= width);
        if (column > 0 && column + 1 + words[i].length > width) {
            putchar('\n');
            column = 0;
            lines++;
        } else if (column > 0) {
            putchar(' ');
            column++;
            spaces++;
        }
        for (int k = 0; k < words[i].length; k++) {
            assert(words[i].start + k < MAX_TEXT);
            assert(text[words[i].start + k] != ' ');
            putchar(text[words[i].start + k]);
        }
        column += words[i].length;
        assert(column >= 1 && column <= width);
    }
    putchar('\n');
    assert(lines + spaces == count);
    return lines;
}

int main(void)
{
    char text[MAX_TEXT + 1];
    Word words[MAX_TEXT];
    int n = 0, c, width;
    while ((c = getchar()) != EOF && c != '\n') {
        if (n == MAX_TEXT || c < ' ' || c > '~') return 1;
        text[n++] = (char)c;
    }
    assert(n <= MAX_TEXT);
    text[n] = '\0';
    if (scanf("%d", &width) != 1 || width < 1 || width > MAX_WIDTH) return 1;
    int count = split(text, n, words);
    if (count == 0 || longest_word(words, count) > width) return 1;
    assert(n >= 1);
    int lines = wrap(text, words, count, width);
    assert(lines >= 1);
    assert(lines <= count);
    printf("Lines: %d\n", lines);
    return 0;
}
