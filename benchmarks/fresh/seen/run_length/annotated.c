/* Run-length coder. Invalid input exits with status 1. */
#include <assert.h>
#include <stdbool.h>
#include <stdio.h>

#define MAX_TEXT 200
#define MAX_RUN 9

typedef struct {
    char letter;
    int length;
} Run;

static bool all_lower(const char text[], int n)
{
    for (int i = 0; i < n; i++) {
        if (text[i] < 'a' || text[i] > 'z') return false;
    }
    return true;
}

static bool runs_valid(const Run runs[], int count)
{
    for (int i = 0; i < count; i++) {
        if (runs[i].length < 1 || runs[i].length > MAX_RUN) return false;
    }
    return true;
}

static int read_line(char text[])
{
    int n = 0, c;
    while ((c = getchar()) != EOF && c != '\n') {
        if (n == MAX_TEXT || c < 'a' || c > 'z') return -1;
        text[n++] = (char)c;
    }
    assert(n >= 0 && n <= MAX_TEXT);
    text[n] = '\0';
    assert(all_lower(text, n));
    return n;
}

static int encode(const char text[], int n, Run runs[])
{
    assert(n >= 1 && n <= MAX_TEXT);
    assert(text[n] == '\0');
    int count = 0, pos = 0;
    while (pos < n) {
        int length = 1;
        while (pos + length < n && length < MAX_RUN && text[pos + length] == text[pos]) length++;
        assert(length >= 1 && length <= MAX_RUN);
        assert(text[pos + length - 1] == text[pos]);
        assert(count <= pos);
        runs[count].letter = text[pos];
        runs[count].length = length;
        count++;
        pos += length;
    }
    assert(pos == n);
    assert(count >= 1 && count <= n);
    assert(count * MAX_RUN >= n);
    return count;
}

static int decode(const Run runs[], int count, char out[])
{
    assert(runs_valid(runs, count));
    int n = 0;
    for (int i = 0; i < count; i++) {
        for (int k = 0; k < runs[i].length; k++) {
            assert(n < MAX_TEXT);
            out[n++] = runs[i].letter;
        }
    }
    out[n] = '\0';
    assert(n >= count);
    return n;
}

static int print_code(const Run runs[], int count)
{
    assert(count >= 1);
    int longest = 0;
    for (int i = 0; i < count; i++) {
        char digit = (char)('0' + runs[i].length);
        assert(digit >= '1' && digit <= '9');
        assert(runs[i].letter >= 'a' && runs[i].letter <= 'z');
        printf("%c%c", digit, runs[i].letter);
        if (runs[i].length > longest) longest = runs[i].length;
        assert(longest >= runs[i].length);
    }
    putchar('\n');
    return longest;
}

int main(void)
{
    char text[MAX_TEXT + 1], back[MAX_TEXT + 1];
    Run runs[MAX_TEXT];
    int n = read_line(text);
    if (n < 1) {
        printf("Invalid text\n");
        return 1;
    }
    int count = encode(text, n, runs);
    assert(runs[0].letter == text[0]);
    int longest = print_code(runs, count);
    assert(longest >= 1 && longest <= MAX_RUN);
    int m = decode(runs, count, back);
    assert(m == n);
    printf("%s\nLongest run: %d\n", back, longest);
    return 0;
}
