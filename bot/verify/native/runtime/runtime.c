/* Linked into the user's program, as its real `main`. It reads a request on standard input, runs the program in
   forked children, and answers on a descriptor that those children do not have. protocol.py is the other end.

   One translation unit, so that nothing but the hooks is visible to the program. README.md has the design. */
#define _GNU_SOURCE
#include <ctype.h>
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <limits.h>
#include <link.h>
#include <poll.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
#include <unwind.h>

#include <sanitizer/asan_interface.h>

/* In order: each part uses only those before it. */
#include "state.h"
#include "hangs.h"
#include "fills.h"
#include "events.h"
#include "leaks.h"
#include "feedback.h"
#include "values.h"
#include "input.h"
#include "files.h"
#include "library.h"
#include "members.h"
#include "mutate.h"
#include "search.h"
#include "server.h"
