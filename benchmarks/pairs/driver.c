/* Runs each pair on every small input, and prints the number of each pair that differs where the base is defined.
   The two versions are compiled apart, with each defect a trap. */
#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

struct box { int n; unsigned low : 3, high : 4; short half; unsigned char bytes[4]; };
typedef int function(int, int, int *, int *, struct box *);
extern function *const base[], *const head[];

int shared;
static unsigned long said;
static sigjmp_buf trap;
static int *edge; /* just before a page that cannot be read */

int say(int v) { said = said * 1000003 + (unsigned)v + 1; return shared ^= 1; }
int peek(const int *p) { return say(*p) ^ *p; }
int poke(int *p) { say(*p); return *p ^= 5; }
static void trapped(int number) { siglongjmp(trap, number); }

struct outcome { int defect, result, error, shared, cells[4]; unsigned long said; struct box box; };

static void run(function *f, int a, int b, int fill, int layout, struct outcome *out)
{
    static struct box box;
    int *cells = edge - 4, *const others[] = {cells + 2, cells, cells + 1, &shared, &box.n, NULL};
    memset(out, 0, sizeof *out);
    memset(&box, fill, sizeof box);
    for (int i = 0; i < 4; i++)
        cells[i] = fill * (i + 1);
    shared = fill & 1, said = 0, errno = 0;
    if (sigsetjmp(trap, 0)) {
        out->defect = 1;
        return;
    }
    out->result = f(a, b, layout < 6 ? cells : cells + 3, others[layout % 6], &box);
    out->error = errno, out->shared = shared, out->said = said;
    memcpy(out->cells, cells, sizeof out->cells);
    memcpy(&out->box, &box, sizeof box);
}

static int differs(int pair)
{
    static const int numbers[] = {0, 1, 2, 3, 7, -1, -2, 2147483647, -2147483647 - 1}, fills[] = {0, 1, 2, -1};
    for (int n = 0; n < 9 * 9 * 4 * 7; n++) {
        struct outcome old, new;
        int a = numbers[n % 9], b = numbers[n / 9 % 9], fill = fills[n / 81 % 4], layout = n / 324;
        run(base[pair], a, b, fill, layout, &old);
        run(head[pair], a, b, fill, layout, &new);
        if (!old.defect && memcmp(&old, &new, sizeof old))
            return 1;
    }
    return 0;
}

int main(void)
{
    struct sigaction action = {.sa_handler = trapped, .sa_flags = SA_NODEFER};
    char *pages = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(pages + 4096, 4096, PROT_NONE);
    edge = (int *)(pages + 4096);
    for (const int *each = (int[]){SIGILL, SIGSEGV, SIGFPE, SIGTRAP, SIGALRM, 0}; *each; each++)
        sigaction(*each, &action, NULL);
    for (int pair = 0; base[pair]; pair++)
        if (differs(pair))
            printf("%d\n", pair);
    return 0;
}
