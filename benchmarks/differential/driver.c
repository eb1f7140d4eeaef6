/* Runs a program once for each line of standard input, and prints what its probes saw.
   `R` starts a run, `P line value rounds` is a probe, and `E rounds defective` ends it. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static int inputs[3], depth = 1, *rounds; /* the most rounds of one loop, or levels of recursion, so far */

static void note(int count) {
    if (count > *rounds) *rounds = count;
}

#define TRIP(counter) note(++counter)
#define DEEPER note(++depth)
#define SHALLOWER depth--
#define PROBE(expression) dprintf(1, "P %d %lld %d\n", __LINE__, (long long)(expression), *rounds)

static int generated_main();

int main(int count, char **words) {
    rounds = mmap(NULL, sizeof *rounds, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    while (scanf("%d %d %d", &inputs[0], &inputs[1], &inputs[2]) == 3) {
        int status;
        *rounds = 0;
        dprintf(1, "R\n");
        if (fork() == 0) alarm(2), generated_main(count, words), _exit(0);
        wait(&status);
        if (WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM) return 1;
        dprintf(1, "E %d %d\n", *rounds, status != 0);
    }
    return 0;
}

#define scanf(format, a, b, c) (*(a) = inputs[0], *(b) = inputs[1], *(c) = inputs[2], 3)
#define exit(status) _exit(0)
#define main generated_main
#line 1
