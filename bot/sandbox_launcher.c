/* Confines one command and watches it. sandbox.py builds and starts this.

   launcher                                                    prints the Landlock ABI and whether seccomp works
   launcher REPORT_FD PARENT MILLISECONDS MEGABYTES KIND {rPATH|wPATH|lPATH}... -- COMMAND...

   KIND adds 1 for a sanitized program, and 2 for build tools.
   A path may be read and run (r), also written (w), or only listed (l).
   The command leads a process group that nothing in it can leave, so one signal ends the whole tree. */
#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/audit.h>
#include <linux/capability.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MAX_TASKS = 64, TICK_MS = 20, MAX_FILE_MB = 512 };
enum { SANITIZED = 1, BUILD_TOOLS = 2 };

/* Landlock's interface is spelled out, since the headers may be older than the kernel. */
enum { CREATE_RULESET = 444, ADD_RULE = 445, RESTRICT_SELF = 446 };
enum { EXECUTE = 1, WRITE_FILE = 2, READ_FILE = 4, READ_DIR = 8, MAKE_DEVICES = 1 << 6 | 1 << 11, TRUNCATE = 1 << 14 };

static struct { int listener, error; char step[32]; } *shared;

static void fail(const char *step) {
    shared->error = errno;
    snprintf(shared->step, sizeof shared->step, "%s", step);
    _exit(127);
}

static int landlock_abi(void) {
    long abi = syscall(CREATE_RULESET, NULL, 0, 1);
    return abi < 0 ? 0 : (int)abi;
}

static void grant(int ruleset, int fd, uint64_t access) {
    struct stat about;
    if (fd < 0 || fstat(fd, &about) || S_ISLNK(about.st_mode)) return;
    if (!S_ISDIR(about.st_mode)) access &= EXECUTE | WRITE_FILE | READ_FILE | TRUNCATE;
    struct __attribute__((packed)) { uint64_t access; int32_t fd; } rule = {access, fd};
    syscall(ADD_RULE, ruleset, 1, &rule, 0); /* a rule that is refused only leaves less allowed */
}

static void restrict_files(int abi, char **rules) {
    uint64_t all = (1u << (abi >= 5 ? 16 : abi >= 3 ? 15 : abi == 2 ? 14 : 13)) - 1;
    uint64_t readable = EXECUTE | READ_FILE | READ_DIR;
    uint64_t handled[3] = {all, abi >= 4 ? 3 : 0, abi >= 6 ? 3 : 0}; /* files; TCP; signals and abstract sockets */
    int ruleset = syscall(CREATE_RULESET, handled, sizeof handled, 0);
    if (ruleset < 0) fail("landlock");
    for (; strcmp(*rules, "--"); rules++) {
        int fd = open(*rules + 1, O_PATH | O_NOFOLLOW | O_CLOEXEC);
        grant(ruleset, fd, **rules == 'w' ? all & ~MAKE_DEVICES : **rules == 'l' ? READ_DIR : readable);
        if (fd >= 0) close(fd);
    }
    /* Left open in the watcher: procfs would otherwise forget the inode that the rule names. */
    grant(ruleset, open("/proc/self", O_PATH | O_CLOEXEC), READ_FILE | READ_DIR);
    if (syscall(RESTRICT_SELF, ruleset, 0)) fail("landlock");
}

#if defined __x86_64__
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined __aarch64__
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#else
#error "the system call filter knows x86-64 and AArch64"
#endif

/* Calls that touch only the caller, or files as far as Landlock lets them. It does not govern chmod, chown,
   utime or extended attributes, so those are missing here, along with sockets, setsid, ptrace and io_uring. */
static const int harmless[] = {
    SYS_read, SYS_write, SYS_mmap, SYS_munmap, SYS_mprotect, SYS_madvise, SYS_brk, SYS_futex, SYS_close, SYS_lseek,
    SYS_newfstatat, SYS_fstat, SYS_statx, SYS_statfs, SYS_fstatfs, SYS_readlinkat, SYS_faccessat, 439 /* faccessat2 */,
    SYS_pread64, SYS_pwrite64, SYS_readv, SYS_writev, SYS_getdents64, SYS_getcwd, SYS_chdir, SYS_fchdir, SYS_dup,
    SYS_dup3, SYS_pipe2, SYS_eventfd2, 436 /* close_range */, SYS_ftruncate, SYS_fsync, SYS_fdatasync, SYS_fadvise64,
    SYS_sendfile, SYS_copy_file_range, SYS_mkdirat, SYS_unlinkat, SYS_renameat, SYS_renameat2, SYS_symlinkat,
    SYS_linkat, SYS_umask, SYS_mremap, SYS_msync, SYS_mincore, SYS_membarrier, SYS_execve, SYS_exit, SYS_exit_group,
    SYS_wait4, SYS_waitid, SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_rt_sigsuspend,
    SYS_rt_sigtimedwait, SYS_rt_sigpending, SYS_sigaltstack, SYS_restart_syscall, SYS_set_tid_address,
    SYS_set_robust_list, SYS_rseq, SYS_prctl, SYS_personality, SYS_ppoll, SYS_pselect6, SYS_epoll_create1,
    SYS_epoll_ctl, SYS_epoll_pwait, SYS_nanosleep, SYS_clock_nanosleep, SYS_clock_gettime, SYS_clock_getres,
    SYS_gettimeofday, SYS_times, SYS_getitimer, SYS_setitimer, SYS_timer_create, SYS_timer_settime, SYS_timer_gettime,
    SYS_timer_delete, SYS_sched_yield, SYS_sched_getaffinity, SYS_sched_getparam, SYS_sched_getscheduler, SYS_getcpu,
    SYS_getpriority, SYS_getrandom, SYS_getrusage, SYS_getrlimit, SYS_setrlimit, SYS_sysinfo, SYS_uname, SYS_getpid,
    SYS_getppid, SYS_gettid, SYS_getpgid, SYS_getsid, SYS_getuid, SYS_geteuid, SYS_getgid, SYS_getegid, SYS_getgroups,
    SYS_getresuid, SYS_getresgid,
#ifdef __x86_64__
    SYS_stat, SYS_lstat, SYS_access, SYS_readlink, SYS_getdents, SYS_creat, SYS_dup2, SYS_pipe, SYS_mkdir, SYS_rmdir,
    SYS_unlink, SYS_rename, SYS_symlink, SYS_link, SYS_poll, SYS_select, SYS_epoll_wait, SYS_pause, SYS_alarm, SYS_time,
    SYS_arch_prctl, SYS_getpgrp,
#endif
};

/* make, ninja and CMake give up when one of these fails. For them it is skipped, and reports success. */
static const int dispensable[] = {
    SYS_setpgid, SYS_setresuid, SYS_setresgid, SYS_fchmod, SYS_fchmodat, SYS_fchown, SYS_fchownat, SYS_utimensat,
    SYS_flock,
#ifdef __x86_64__
    SYS_chmod, SYS_utimes,
#endif
};

static struct sock_filter filter[1024];
static unsigned short length;
#define EMIT(...) (filter[length++] = (struct sock_filter)__VA_ARGS__)
#define LOAD(field) EMIT(BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field)))
#define SKIP_UNLESS(value, count) EMIT(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count))
#define ANSWER(action) EMIT(BPF_STMT(BPF_RET | BPF_K, action))
enum { ALLOW = SECCOMP_RET_ALLOW, REFUSE = SECCOMP_RET_ERRNO | EPERM, ABSENT = SECCOMP_RET_ERRNO | ENOSYS };
enum { SKIP = SECCOMP_RET_ERRNO | 0 };

static void on(int call, unsigned action) {
    SKIP_UNLESS(call, 1);
    ANSWER(action);
}

static void on_argument(int call, int argument, unsigned mask, unsigned value, unsigned action) {
    SKIP_UNLESS(call, 5);
    LOAD(args[argument]);
    EMIT(BPF_STMT(BPF_ALU | BPF_AND | BPF_K, mask));
    on(value, action);
    LOAD(nr);
}

static void allow_open(int call, int flags) {
    /* Before ABI 3, Landlock lets a file that may only be read be truncated. */
    on_argument(call, flags, O_ACCMODE | O_TRUNC, O_RDONLY | O_TRUNC, REFUSE);
    on_argument(call, flags, O_ACCMODE, O_ACCMODE, REFUSE);
    on(call, ALLOW);
}

static int restrict_calls(int abi, int kind, int ask_before_fork) {
    unsigned on_fork = ask_before_fork ? SECCOMP_RET_USER_NOTIF : ALLOW;
    length = 0;
    LOAD(arch);
    EMIT(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ARCHITECTURE, 1, 0));
    ANSWER(SECCOMP_RET_KILL_PROCESS);
    LOAD(nr);
    for (size_t i = 0; i < sizeof harmless / sizeof *harmless; i++) on(harmless[i], ALLOW);
    for (size_t i = 0; kind & BUILD_TOOLS && i < sizeof dispensable / sizeof *dispensable; i++) on(dispensable[i], SKIP);
    allow_open(SYS_openat, 2);
#ifdef __x86_64__
    allow_open(SYS_open, 1);
    on(SYS_fork, on_fork);
    on(SYS_vfork, on_fork);
#endif
    unsigned escapes = CLONE_NEWUSER | CLONE_NEWNS | CLONE_NEWPID | CLONE_NEWNET | CLONE_NEWIPC | CLONE_NEWUTS |
                       CLONE_NEWCGROUP | CLONE_PARENT;
    on_argument(SYS_clone, 0, escapes, 0, on_fork);
    on_argument(SYS_prlimit64, 0, ~0u, 0, ALLOW);
    on_argument(SYS_fcntl, 1, ~0u, F_SETOWN, REFUSE); /* these two aim SIGIO at any process */
    on_argument(SYS_fcntl, 1, ~0u, F_SETOWN_EX, REFUSE);
    on(SYS_fcntl, ALLOW);
    static const unsigned requests[] = {FIOCLEX, FIONCLEX, FIONBIO, FIONREAD};
    for (size_t i = 0; i < 4; i++) on_argument(SYS_ioctl, 1, ~0u, requests[i], ALLOW);
    on(SYS_ioctl, SECCOMP_RET_ERRNO | ENOTTY);
    static const int signalling[] = {SYS_kill, SYS_tkill, SYS_tgkill};
    for (size_t i = 0; i < 3; i++) { /* from ABI 6, Landlock keeps signals inside */
        on_argument(signalling[i], 0, abi >= 6 ? 0 : ~0u, abi >= 6 ? 0 : getpid(), ALLOW);
    }
    EMIT(BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, 424, 0, 1)); /* libc falls back from newer calls, such as clone3 */
    ANSWER(ABSENT);
    ANSWER(REFUSE);
    struct sock_fprog program = {length, filter};
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, ask_before_fork ? SECCOMP_FILTER_FLAG_NEW_LISTENER : 0,
                   &program);
}

static void limit(int resource, rlim_t value) {
    struct rlimit now;
    getrlimit(resource, &now);
    now.rlim_cur = now.rlim_max = value < now.rlim_max ? value : now.rlim_max;
    setrlimit(resource, &now);
}

/* Root keeps only its way past file modes, which Landlock bounds: a checkout may belong to another user. */
static void drop_capabilities(void) {
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct held[2] = {{0}}, kept[2] = {{0}};
    syscall(SYS_capget, &header, held);
    /* An exec that could give them back would also switch address randomisation on again. */
    for (int capability = 0; capability < 64; capability++) {
        if (capability != CAP_DAC_OVERRIDE) prctl(PR_CAPBSET_DROP, capability, 0, 0, 0);
    }
    kept[0].effective = kept[0].permitted = held[0].permitted & 1u << CAP_DAC_OVERRIDE;
    if (syscall(SYS_capset, &header, kept)) fail("capabilities");
}

static void confine_and_run(char **rules, long milliseconds, long megabytes, int kind) {
    int abi = landlock_abi();
    if (setpgid(0, 0) || prctl(PR_SET_PDEATHSIG, SIGKILL) || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)) fail("prctl");
    limit(RLIMIT_CORE, 0);
    limit(RLIMIT_FSIZE, (rlim_t)MAX_FILE_MB << 20);
    /* These two only back up the watcher. AddressSanitizer reserves terabytes, and older ones crash under ASLR. */
    limit(RLIMIT_CPU, (milliseconds / 1000 + 2) * MAX_TASKS);
    if (kind & SANITIZED) personality(ADDR_NO_RANDOMIZE);
    else limit(RLIMIT_AS, (rlim_t)(2 * megabytes + 2048) << 20);
    if (abi) restrict_files(abi, rules);
    drop_capabilities();
    shared->listener = restrict_calls(abi, kind, 1);
    /* Some container runtimes hold the one listener there can be. Tasks are then counted at each tick. */
    if (shared->listener < 0 && restrict_calls(abi, kind, 0) && abi && errno != ENOSYS && errno != EINVAL)
        fail("seccomp");
    while (strcmp(*rules++, "--")) {}
    execvp(*rules, rules);
    fail("exec");
}

static long now_ms(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

/* The threads and resident kilobytes of a process group. */
static void measure(pid_t group, long *tasks, long *kilobytes) {
    *tasks = *kilobytes = 0;
    DIR *all = opendir("/proc");
    for (struct dirent *entry; all && (entry = readdir(all));) {
        char path[32], text[1024];
        pid_t pid = atoi(entry->d_name);
        if (pid <= 0 || getpgid(pid) != group) continue;
        snprintf(path, sizeof path, "/proc/%d/stat", pid);
        int fd = open(path, O_RDONLY);
        if (fd < 0) continue;
        ssize_t got = read(fd, text, sizeof text - 1);
        close(fd);
        text[got > 0 ? got : 0] = 0;
        char *field = strrchr(text, ')');
        for (int number = 3; field && (field = strchr(field + 1, ' ')); number++) {
            if (number == 20) *tasks += atol(field);
            if (number == 24) *kilobytes += atol(field) * (getpagesize() / 1024);
        }
    }
    if (all) closedir(all);
}

/* RLIMIT_NPROC counts a user's processes everywhere, and root's nowhere, so each fork asks here. */
static void answer_fork(pid_t group, long *tasks) {
    struct seccomp_notif question = {0};
    long kilobytes;
    if (ioctl(shared->listener, SECCOMP_IOCTL_NOTIF_RECV, &question)) return;
    if (*tasks >= MAX_TASKS) measure(group, tasks, &kilobytes);
    struct seccomp_notif_resp answer = {.id = question.id};
    if (*tasks >= MAX_TASKS) answer.error = -EAGAIN;
    else answer.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE, ++*tasks;
    ioctl(shared->listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
}

static const char *watch(pid_t child, pid_t parent, int signals, long deadline, long megabytes, long *peak) {
    struct pollfd events[2] = {{signals, POLLIN, 0}, {shared->listener, POLLIN, 0}};
    long tasks = 1, tick = now_ms() + TICK_MS, kilobytes;
    for (;;) {
        long now = now_ms();
        if (now >= deadline) return "time";
        if (now >= tick) {
            /* Unlike PR_SET_PDEATHSIG, this outlasts the thread that started us. */
            if (getppid() != parent) return "cancelled";
            measure(child, &tasks, &kilobytes);
            if (kilobytes > *peak) *peak = kilobytes;
            if (kilobytes > megabytes * 1024 || tasks > 2 * MAX_TASKS) return "memory";
            tick = now + TICK_MS;
        }
        if (poll(events, 2, (tick < deadline ? tick : deadline) - now) <= 0) continue;
        if (events[1].revents & POLLIN) answer_fork(child, &tasks);
        else if (events[1].revents) events[1].fd = -1;
        struct signalfd_siginfo signal;
        if (!events[0].revents || read(signals, &signal, sizeof signal) <= 0) continue;
        if (signal.ssi_signo != SIGCHLD) return "cancelled";
        /* The leader is reaped last, so that its number cannot pass to another group before we kill ours. */
        for (siginfo_t ended; ended.si_pid = 0, !waitid(P_ALL, 0, &ended, WEXITED | WNOHANG | WNOWAIT | __WALL);) {
            if (ended.si_pid == child) return "exit";
            if (!ended.si_pid) break;
            waitpid(ended.si_pid, NULL, __WALL);
        }
    }
}

int main(int argc, char **argv) {
    if (argc < 8) {
        int abi = landlock_abi();
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
        printf("%d %d\n", abi, restrict_calls(abi, 0, 0) == 0);
        return 0;
    }
    int report = atoi(argv[1]), status = 0;
    long milliseconds = atol(argv[3]), megabytes = atol(argv[4]), deadline = now_ms() + milliseconds, peak = 0;
    sigset_t watched, before;
    sigemptyset(&watched);
    sigaddset(&watched, SIGCHLD);
    sigaddset(&watched, SIGTERM);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &watched, &before);
    int signals = signalfd(-1, &watched, SFD_CLOEXEC);
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (signals < 0 || shared == MAP_FAILED || fcntl(report, F_SETFD, FD_CLOEXEC)) return 1;
    shared->listener = -1;
    prctl(PR_SET_CHILD_SUBREAPER, 1);

    /* The child shares our descriptors until it execs, which is how its seccomp listener reaches us. */
    pid_t child = syscall(SYS_clone, CLONE_FILES | CLONE_VFORK | SIGCHLD, 0, 0, 0, 0);
    if (child < 0) return perror("fork"), 1;
    if (child == 0) {
        sigprocmask(SIG_SETMASK, &before, NULL);
        confine_and_run(argv + 6, milliseconds, megabytes, atoi(argv[5]));
    }
    close(STDIN_FILENO);
    const char *ended = watch(child, atoi(argv[2]), signals, deadline, megabytes, &peak);
    kill(-child, SIGKILL);
    kill(child, SIGKILL);
    waitpid(child, &status, __WALL);
    while (waitpid(-child, NULL, __WALL) > 0) {}

    struct rusage used;
    getrusage(RUSAGE_CHILDREN, &used);
    if (shared->error) dprintf(report, "failed %s %d\n", shared->step, shared->error);
    else dprintf(report, "%s %d %ld %ld\n", ended, WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status),
                 (used.ru_utime.tv_sec + used.ru_stime.tv_sec) * 1000000 + used.ru_utime.tv_usec + used.ru_stime.tv_usec,
                 used.ru_maxrss > peak ? used.ru_maxrss : peak);
    return 0;
}
