/* A coverage-guided, differential fuzzer of call sequences. It is one unit, built once, and holds nothing of any user.
 *
 * Each version of the library is a shared object, compiled with gcc's address, overflow and coverage checks but linked
 * with none of gcc's runtimes: this program answers their calls. So a fault costs a jump rather than a process, and
 * each run starts from the same heap and the same globals.
 *
 * Each header uses only those above it. fuzzer.py writes the job and reads the reports.
 */
#define _GNU_SOURCE
#include <ctype.h>
#include <dlfcn.h>
#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <locale.h>
#include <math.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

#include "state.h"    /* the API, a scenario, a run */
#include "memory.h"   /* shadow memory, the heap, reachability */
#include "hooks.h"    /* what the compiled library calls: checks, coverage, claims */
#include "strings.h"  /* checking wrappers of the C library */
#include "files.h"    /* the same for files, and a fixed clock */
#include "loading.h"  /* the job and the two versions */
#include "owners.h"   /* who owns an object, and what a caller may do with it */
#include "observe.h"  /* what a caller can see after a call */
#include "execute.h"  /* one scenario on one version */
#include "judge.h"    /* one scenario on both */
#include "values.h"   /* making and mutating arguments */
#include "mutate.h"   /* making and mutating scenarios */
#include "shrink.h"
#include "grounds.h"  /* whether a fault's arguments are ones that callers may pass */
#include "report.h"
#include "search.h"

static void work(void) {
    job.replaying ? replay_corpus() : search();
    report_totals();
    fflush(reports);
    _exit(0);
}

int main(void) {
    reports = fdopen(dup(STDOUT_FILENO), "w");
    read_job();
    map_memory();
    if (job.has_base) load_side(&base, "./base.so");
    load_side(&head, "./head.so");
    catch_signals();
    capture_output();

    /* On a stack of our own, addresses repeat and recursion has a known end. */
    static ucontext_t context;
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = (void *)STACK, .ss_size = STACK_BYTES};
    makecontext(&context, work, 0);
    setcontext(&context);
}
