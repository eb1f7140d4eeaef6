#include <assert.h>
#include <stdio.h>
int main(void) {
    int n, step;
    if (scanf("%d %d", &n, &step) != 2 || n < 0 || n > 40000 || step < 0 || step > 1000) return 1;
    switch (getchar()) {
    case 'p': {
        long long area = 0;
        for (int i = 0; i < n; i++) area += step;
        assert(area == (long long)n * step); /* holds */
        break;
    }
    case 't': {
        int sum = 0;
        for (int i = 1; i <= n; i++) sum += i;
        assert(sum == n * (n + 1) / 2); /* holds */
        break;
    }
    case 'd': {
        int quotient = 0, rest = n;
        while (rest > step) rest -= step + 1, quotient++;
        assert(quotient * (step + 1) + rest == n); /* holds */
        break;
    }
    case 'w': {
        int hours = 0, minutes = 0;
        for (int i = 0; i < n; i++)
            if (++minutes == 60) minutes = 0, hours++;
        assert(hours == n / 60 && minutes == n % 60); /* holds */
    }
    }
}
