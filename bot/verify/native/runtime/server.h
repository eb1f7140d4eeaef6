/* Takes the request and answers it. Numbers are 64 bits wide, and a blob is its size and then its bytes. */

enum { RUN_INPUTS, SEARCH };
enum { KEPT_OUTPUT = 1 << 20, MOST_OUTPUT = 32 << 20, GRACE_MS = 100, STEPS_PER_PROCESS = 300000 };

static int questions, answers;

static void receive(void *to, u64 size) {
    for (ssize_t got; size; size -= got, to = (char *)to + got)
        if ((got = read(questions, to, size)) <= 0) _exit(1);
}

static u64 receive_number(void) {
    u64 number;
    return receive(&number, sizeof number), number;
}

static struct blob receive_blob(void) {
    struct blob blob = {receive_number(), NULL};
    blob.bytes = calloc(blob.size + 64, 1);
    return receive(blob.bytes, blob.size), blob;
}

static void send_bytes(const void *bytes, u64 size) {
    for (ssize_t put; size; size -= put, bytes = (const char *)bytes + put)
        if ((put = write(answers, bytes, size)) <= 0) _exit(1);
}

static void send_number(u64 number) { send_bytes(&number, sizeof number); }
static void send_blob(const void *bytes, u64 size) { send_number(size), send_bytes(bytes, size); }

/* Before the program's own constructors, which may read and print. */
static void __attribute__((constructor(101))) start(void) {
    static struct run before_main;
    static char *no_variables[1];
    int nothing = open("/dev/null", O_RDWR);
    questions = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 100);
    answers = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 100);
    for (int fd = 0; fd < 3; fd++) dup2(nothing, fd);
    close(nothing);
    void *libc = dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD);
    copy = dlsym(libc, "memmove"), fill = dlsym(libc, "memset"), jump = dlsym(libc, "_longjmp");
    run = &before_main;
    environ = no_variables;
}

static pid_t fork_child(void) {
    pid_t child = fork();
    if (child < 0) _exit(1);
    if (child == 0) close(questions), close(answers);
    return child;
}

/* Feeds and drains a child until it is gone, which closes `life`. Returns why it had to be killed, if it had. */
static enum stop attend(int life, int to, struct blob unsent, int from, struct blob *output, i64 until) {
    static char spill[1 << 16];
    struct pollfd events[3] = {{life, POLLIN, 0}, {to, POLLOUT, 0}, {from, POLLIN, 0}};
    enum stop why = NOT_STOPPED;
    for (u64 total = 0; !why;) {
        if (events[1].fd >= 0 && !unsent.size) close(to), events[1].fd = -1;
        i64 left = until - now_ms();
        if (left <= 0) why = TIME;
        if (left <= 0 || poll(events, 3, left) <= 0) continue;
        if (events[1].revents) {
            ssize_t put = write(to, unsent.bytes, unsent.size);
            if (put >= 0) unsent.bytes += put, unsent.size -= put;
            else if (errno != EAGAIN) unsent.size = 0;
        }
        if (events[2].revents) {
            u64 room = KEPT_OUTPUT - output->size;
            ssize_t got = room ? read(from, output->bytes + output->size, room) : read(from, spill, sizeof spill);
            if (got <= 0) events[2].fd = -1;
            else if (output->size += room ? got : 0, (total += got) > MOST_OUTPUT) why = OUTPUT;
        } else if (events[0].revents) {
            break;
        }
    }
    if (events[1].fd >= 0) close(to);
    return why;
}

/* Where the sandbox lets no signal through, a timer of the child's own ends it. */
static void end_by(i64 until) {
    timer_t timer;
    i64 left = MAX(until - now_ms(), 0) + GRACE_MS;
    timer_create(CLOCK_MONOTONIC, &(struct sigevent){.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL}, &timer);
    timer_settime(timer, 0, &(struct itimerspec){.it_value = {left / 1000, left % 1000 * 1000000}}, NULL);
}

static void send_executed_blocks(void) {
    u64 count = 0, size = executed ? __stop_fb_text - __start_fb_text : 0;
    u64 *addresses = malloc(size * sizeof *addresses + 1);
    for (u64 at = 0; at < size; at++)
        if (executed[at]) addresses[count++] = (uintptr_t)__start_fb_text + at, executed[at] = false;
    send_blob(addresses, count * sizeof *addresses);
    free(addresses);
}

static void run_plainly(const struct input *input, i64 until) {
    static char kept[KEPT_OUTPUT];
    struct blob output = {0, kept};
    int in[2], out[2], life[2], status;
    if (pipe(in) || pipe(out) || pipe(life)) _exit(1);
    fcntl(in[1], F_SETFL, O_NONBLOCK);
    clear_run();
    pid_t child = fork_child();
    if (child == 0) {
        dup2(in[0], STDIN_FILENO), dup2(out[1], STDOUT_FILENO), dup2(life[1], answers);
        for (int end = 0; end < 2; end++) close(in[end]), close(out[end]), close(life[end]);
        signal(SIGPIPE, SIG_DFL);
        end_by(until);
        deadline = (now_ms() + until) / 2;
        failed_allocation = input->failed_allocation;
        given_files = input->files;
        start_filling(input->filling, input->fill_byte);
        errno = 0;
        exit(call_main(input->arguments));
    }
    close(in[0]), close(out[1]), close(life[1]);
    enum stop why = attend(life[0], in[1], input->text, out[0], &output, until);
    if (why) kill(child, SIGKILL);
    close(out[0]), close(life[0]);
    waitpid(child, &status, 0);
    if (!run->fault && !run->stop) {
        run->stop = why ? why : !WIFSIGNALED(status) ? NOT_STOPPED : now_ms() >= until ? TIME : SIGNALLED;
        run->detail = run->stop ? WTERMSIG(status) : WEXITSTATUS(status);
    }
    send_number(run->fault), send_number(run->stop), send_number(run->detail);
    send_blob(run->frames, sizeof run->frames);
    send_blob(run->message, strnlen(run->message, sizeof run->message));
    send_blob(reached, program.claims * sizeof *reached);
    send_blob(failed, MIN(run->failures, program.claims) * sizeof *failed);
    send_blob(trips, program.loops * sizeof *trips);
    send_blob(output.bytes, output.size);
    send_blob(observations, MIN(run->observed, OBSERVED_BYTES));
    bool suspected = run->suspect || spells_unset(output.bytes, output.size);
    u64 oracles[] = {run->leak, run->leaked_bytes, run->open_files, run->hang, suspected, run->divergence, run->starved};
    send_blob(oracles, sizeof oracles);
    send_executed_blocks();
}

static void run_inputs(void) {
    i64 each = receive_number();
    observations = shared_memory(OBSERVED_BYTES);
    baseline = shared_memory(sizeof *baseline);
    if (receive_number()) executed = shared_memory(__stop_fb_text - __start_fb_text);
    for (u64 left = receive_number(); left-- && now_ms() < deadline;) {
        struct input input;
        input.text = receive_blob(), input.arguments = receive_blob(), input.failed_allocation = receive_number();
        input.files = receive_blob(), input.filling = receive_number(), input.fill_byte = receive_number();
        run_plainly(&input, MIN(now_ms() + each, deadline));
        free(input.text.bytes), free(input.arguments.bytes), free(input.files.bytes);
    }
}

static void send_find(const struct find *find) {
    if (!find->score) return;
    send_blob(search->arena + find->text, find->text_size);
    send_blob(search->arena + find->arguments, find->arguments_size);
    send_number(find->failed_allocation);
    send_blob(search->arena + find->files, find->files_size);
}

static void run_search(void) {
    open_search(receive_blob().bytes);
    task.last_execution = search->executions + receive_number();
    u64 samples = receive_number();
    for (u64 left = receive_number(); left--;) learn_number(receive_number());
    for (u64 left = receive_number(); left--;) {
        struct blob word = receive_blob();
        learn_text(search->words, &search->word_count, COUNT(search->words) - 32, word.bytes, word.size);
    }
    task.seeds = calloc((task.seed_count = receive_number()) + 1, sizeof *task.seeds);
    for (u64 i = 0; i < task.seed_count; i++) task.seeds[i] = receive_blob();

    while (!should_stop()) {
        pid_t worker = fork_child();
        if (worker == 0) end_by(deadline), work();
        waitpid(worker, NULL, 0);
        if (!trace->running) continue;
        if (now_ms() >= deadline) run->stop = TIME;
        run->steps += STEPS_PER_PROCESS;
        judge();
    }
    send_number(search->executions);
    send_number(progress->settled);
    for (u64 claim = 0; claim < program.claims; claim++) send_find(&finds[claim].failing);
    for (u32 i = 0; i < search->fault_count; i++) send_find(&search->faults[i].find);
    for (u64 claim = 0; claim < program.claims; claim++) send_find(&finds[claim].reaching);
    /* A run that the search cut short was usually just long, unless none ever came to an end. */
    for (int why = search->endings[NOT_STOPPED].score ? SIGNALLED : TIME; why < STOPS; why++)
        send_find(&search->endings[why]);
    samples = MIN(samples, search->entry_count);
    for (u64 i = 0; i < samples; i++) send_find(&search->entries[i * search->entry_count / samples].input);
}

int main(void) {
    u64 command = receive_number();
    deadline = now_ms() + receive_number();
    program.inserted = receive_blob();
    program.loops = receive_number();
    program.takes_arguments = receive_number();
    program.needs_fresh_process = receive_number();
    program.reads_clock = receive_number();
    program.finds_leaks = receive_number();
    program.scratch = receive_blob();
    run = shared_memory(sizeof *run);
    reached = shared_memory(program.inserted.size * sizeof *reached);
    failed = shared_memory(program.inserted.size * sizeof *failed);
    has_failed = shared_memory(program.inserted.size);
    trips = shared_memory(program.loops * sizeof *trips);
    program.claims = program.inserted.size;
    pristine_data = shared_memory(__stop_fb_data - __start_fb_data);
    copy(pristine_data, __start_fb_data, __stop_fb_data - __start_fb_data);
    signal(SIGPIPE, SIG_IGN);
    catch_signals();
    __sanitizer_install_malloc_and_free_hooks(on_allocation, on_release);
    if (command == SEARCH) run_search();
    else run_inputs();
    _exit(0);
}
