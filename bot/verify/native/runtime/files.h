/* Files that the program opens for reading and that do not exist. The search makes each from tokens, as it does
   standard input, but all at once, so that the program can seek in it. Their content goes in scratch
   files, which executable.py lets the sandbox write.
   A list of files is, for each: its path, a zero byte, a 32-bit size and its content. */

enum { MAX_FILES = 4 /* as in protocol.py */, LONGEST_PATH = 100, FIRST_FILE_SITE = 2 };

static struct blob given_files;

/* Plain and inside the working folder, so that a reader's command can safely create it. */
static bool may_be_generated(const char *path) {
    size_t length = strspn(path, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./");
    return length && length <= LONGEST_PATH && !path[length] && !strchr("-/", *path) && !strstr(path, "..") &&
           !strchr("./", path[length - 1]);
}

static struct blob find_file(struct blob files, const char *path, u32 *count) {
    for (u64 at = 0; at < files.size; ++*count) {
        const char *name = files.bytes + at;
        u32 size;
        at += strlen(name) + 1;
        copy(&size, files.bytes + at, sizeof size);
        if (!strcmp(name, path)) return (struct blob){size, files.bytes + at + sizeof size};
        at += sizeof size + size;
    }
    return (struct blob){0, NULL};
}

/* Unlike standard input, a file does not end when the program stops reading, so it always gets a length. */
static const struct text *next_of_file(u64 key, enum kind kind, u32 most) {
    u32 index = site_for(key, kind);
    struct stream *stream = &streams[index];
    if (stream->next == NONE && !stream->styled) choose_style(index), stream->quota = stream->given + below(most + 1);
    return next_token(key, kind, NULL);
}

static struct blob generate_file(const char *path, u32 number) {
    u64 key = FIRST_FILE_SITE + 2 * number, start = trace->files_size + strlen(path) + 1 + sizeof(u32);
    if (seed.bytes || number >= MAX_FILES || start > sizeof trace->files) return (struct blob){0, NULL};
    const struct text *text = next_of_file(key, CHARACTER, 7); /* whether it exists, and whether it has lines */
    if (!text) return (struct blob){0, NULL};
    enum kind kind = text->size && (u8)text->bytes[0] % 3 ? LINE : CHARACTER;
    u32 size = 0, most = (kind == LINE ? 2 : 8) << below(5);
    while ((text = next_of_file(key + 1, kind, most)) && start + size + text->size < sizeof trace->files) {
        copy(trace->files + start + size, text->bytes, text->size), size += text->size;
        if (kind == LINE) trace->files[start + size++] = '\n';
    }
    copy(trace->files + trace->files_size, path, strlen(path) + 1);
    copy(trace->files + start - sizeof size, &size, sizeof size);
    trace->files_size = start + size;
    return (struct blob){size, trace->files + start};
}

/* After a real attempt has failed. Returns a descriptor, or -1 with errno as it was. */
static int open_generated(const char *path) {
    if (errno != ENOENT || predicate >= 0 || !may_be_generated(path)) return -1;
    u32 count = 0;
    struct blob files = searching ? (struct blob){trace->files_size, trace->files} : given_files;
    struct blob content = find_file(files, path, &count);
    if (!content.bytes && searching) content = generate_file(path, count);
    if (!content.bytes) return errno = ENOENT, -1;
    char scratch[PATH_MAX];
    snprintf(scratch, sizeof scratch, "%s/%u", program.scratch.bytes, count);
    int fd = open(scratch, O_WRONLY);
    if (fd < 0 || write(fd, content.bytes, content.size) != (ssize_t)content.size || ftruncate(fd, content.size) ||
        close(fd) || (fd = open(scratch, O_RDONLY)) < 0)
        stop(FILE_ACCESS, 0);
    steps += 2000;
    return errno = 0, fd;
}
