/* Standard input during a search, made on demand in the shape that the program asks for. Each site gets the tokens
   that the plan holds for it, and then new ones in a style drawn for this run. libc does the real parsing. */

enum mode {
    ANYTHING,
    LIKE_PARENT,
    EDITED_PARENT,
    SAME,
    MOSTLY,
    RANGE,
    COUNTING,
    PERMUTATION,
    CYCLE,
    MIRROR,
    HINTED,
    WORDS
};
enum { NONE = UINT32_MAX, STEPS_PER_TOKEN = 100, READS_PAST_THE_END = 1000, HISTORY = 1 << 14 };

static struct test plan, parent;
static u32 next_of_site[MAX_TOKENS];
static u32 parent_by_site[MAX_TOKENS], parent_start[SITES + 1];
static u16 history[SITES][HISTORY]; /* the tokens that each site got in this run */

static struct stream {
    u32 next, given, column;
    bool styled, fractions;
    enum mode mode;
    u32 quota, span, width, rarity;
    i64 first, second;
    u64 order;
} streams[SITES];

static struct {
    const char *format, *cursor;
    enum kind kind;
    char delimiter;
    u64 caller;
} request;
static struct blob seed; /* text to cut into tokens, in place of a plan */
static struct text spare_words;
static u32 delivered, reads_past_the_end;
static bool at_end;

static bool add_token(struct test *test, u32 at, u8 site, const char *bytes, u32 size, bool end_of_file) {
    if (test->count == MAX_TOKENS || test->used + size > MAX_TEXT) return false;
    if (at < test->count) memmove(test->tokens + at + 1, test->tokens + at, (test->count - at) * sizeof *test->tokens);
    test->tokens[at] = (struct token){test->used, size, site, end_of_file};
    copy(test->text + test->used, bytes, size);
    test->used += size;
    test->count++;
    return true;
}

static void text_of(struct text *text, const struct test *test, u32 index) {
    copy(text->bytes, test->text + test->tokens[index].offset, text->size = test->tokens[index].size);
    text->bytes[text->size] = 0;
}

static u32 parent_count(u32 site) { return parent_start[site + 1] - parent_start[site]; }
static u32 a_parent_token(u32 site) { return parent_by_site[parent_start[site] + below(parent_count(site))]; }

static void index_parent(void) {
    u32 placed[SITES] = {0};
    fill(parent_start, 0, sizeof parent_start);
    for (u32 i = 0; i < parent.count; i++) parent_start[parent.tokens[i].site + 1] += !parent.tokens[i].end_of_file;
    for (u32 site = 0; site < SITES; site++) parent_start[site + 1] += parent_start[site];
    for (u32 i = 0; i < parent.count; i++) {
        u32 site = parent.tokens[i].site;
        if (!parent.tokens[i].end_of_file) parent_by_site[parent_start[site] + placed[site]++] = i;
    }
}

static void start_input(void) {
    for (u32 site = 0; site < search->site_count; site++) streams[site] = (struct stream){.next = NONE};
    for (u32 i = plan.count; i--;) {
        next_of_site[i] = streams[plan.tokens[i].site].next;
        streams[plan.tokens[i].site].next = i;
    }
    trace->test.count = trace->test.used = trace->text_size = trace->arguments_size = trace->files_size = 0;
    trace->test.failed_allocation = plan.failed_allocation;
    delivered = reads_past_the_end = earlier_count = spare_words.size = just_read.patience = 0;
    request.format = NULL, request.kind = LINE, request.delimiter = '\n', request.caller = 0;
    at_end = false;
}

static u32 site_for(u64 key, enum kind kind) {
    key = key * 8 + kind;
    for (u32 site = 0; site < search->site_count; site++)
        if (search->sites[site].key == key) return site;
    /* The last few are kept, one for each kind, for all the sites that find no room. */
    if (search->site_count >= SITES - 8 && key >= 8) return site_for(0, kind);
    search->sites[search->site_count] = (struct site){.key = key, .kind = kind};
    streams[search->site_count] = (struct stream){.next = NONE};
    return search->site_count++;
}

static i64 value_of_token(const struct test *test, u32 index) {
    const struct token *token = &test->tokens[index];
    if (search->sites[token->site].kind == CHARACTER) return token->size ? (u8)test->text[token->offset] : 0;
    return integer_in(test->text + token->offset, token->size);
}

static i64 a_value(u32 index) {
    const struct site *site = &search->sites[index];
    if (parent_count(index) && !one_in(3)) return value_of_token(&parent, a_parent_token(index));
    if (site->kind != CHARACTER) return a_number(site);
    return site->hints_seen && !one_in(4) ? a_hint(site) : a_character(an_alphabet());
}

static u32 a_size(void) {
    i64 size = one_in(4) ? 2 + below(9) : an_earlier_value();
    return size >= 1 && size <= MAX_TOKEN ? size : 2;
}

static bool parent_is_symmetric(u32 site) {
    u32 side = 2, count = parent_count(site), *tokens = parent_by_site + parent_start[site];
    while (side * side < count) side++;
    for (int sample = 0; sample < 16 && side * side == count; sample++) {
        u32 row = below(side), column = below(side);
        if (value_of_token(&parent, tokens[row * side + column]) !=
            value_of_token(&parent, tokens[column * side + row]))
            return false;
    }
    return side * side == count;
}

static void choose_style(u32 index) {
    static const enum mode for_numbers[] = {ANYTHING,    ANYTHING,    LIKE_PARENT, LIKE_PARENT, SAME,     MOSTLY,
                                            MOSTLY,      RANGE,       RANGE,       RANGE,       COUNTING, COUNTING,
                                            PERMUTATION, PERMUTATION, CYCLE,       MIRROR,      HINTED};
    static const enum mode for_characters[] = {ANYTHING, LIKE_PARENT, LIKE_PARENT, SAME,  MOSTLY,
                                               MOSTLY,   CYCLE,       HINTED,      WORDS, WORDS};
    static const enum mode for_text[] = {ANYTHING, ANYTHING, LIKE_PARENT, EDITED_PARENT, EDITED_PARENT};
    const struct site *site = &search->sites[index];
    struct stream *stream = &streams[index];
    stream->styled = true;
    stream->mode = site->kind == CHARACTER ? for_characters[below(COUNT(for_characters))]
                   : site->kind >= TEXT    ? for_text[below(COUNT(for_text))]
                                           : for_numbers[below(COUNT(for_numbers))];
    if (site->kind == INTEGER && one_in(2) && parent_is_symmetric(index)) stream->mode = MIRROR;
    /* A site that reads until the end of input would take all that it is offered, every time. */
    bool endless = site->overruns >= 3 ? one_in(100) : !one_in(6);
    stream->quota = endless ? NONE : stream->given + (one_in(6) ? 0 : a_length() * (one_in(4) ? 1 + below(6) : 1));
    stream->first = a_value(index), stream->second = a_value(index);
    stream->rarity = 2 << below(one_in(2) ? 2 : 7);
    stream->span = a_size();
    stream->order = random_bits();
    stream->fractions = site->kind == REAL && !modest && one_in(2);
    if (site->kind == CHARACTER && stream->mode != WORDS && !one_in(3))
        stream->width = one_in(2) ? a_size() : a_length();
    if (stream->mode == RANGE || stream->mode == COUNTING || stream->mode == PERMUTATION) {
        if (!one_in(5)) stream->first = one_in(8) ? -(i64)stream->span / 2 : below(2);
        if (stream->mode == RANGE && one_in(2)) stream->span = one_in(2) ? 2 : 1 + MIN((u64)a_hint(site), 1u << 30);
    }
    if (stream->mode == MIRROR && !one_in(4)) stream->first = 0, stream->second = 1;
    if (stream->mode == CYCLE) stream->span = stream->given && one_in(2) ? stream->given : stream->span + below(2);
}

static i64 given_value(u32 site, u32 position) {
    return value_of_token(&trace->test, history[site][position % HISTORY]);
}

/* One of the values of this block that has not come yet. */
static i64 next_of_permutation(u32 site, const struct stream *stream) {
    u32 span = MIN(stream->span, 128), position = stream->given % span, skip = below(span - position);
    bool taken[128] = {0};
    for (u32 i = stream->given - position; i < stream->given; i++)
        taken[((u64)given_value(site, i) - stream->first) % span] = true;
    u32 value = 0;
    while (value < span - 1 && (taken[value] || skip--)) value++;
    return plus(stream->first, value);
}

static i64 next_value(u32 index) {
    const struct site *site = &search->sites[index];
    const struct stream *stream = &streams[index];
    u32 at = stream->given, span = stream->span, row = at / span % span, column = at % span;
    switch (stream->mode) {
    case LIKE_PARENT: return parent_count(index) ? value_of_token(&parent, a_parent_token(index)) : a_value(index);
    case SAME: return stream->first;
    case MIRROR: /* a symmetric matrix: at random, or a band */
        if (column < row) return given_value(index, at - (row - column) * (span - 1));
        if (stream->order % 3 == 0) return column == row + 1 ? stream->second : stream->first;
        /* fall through */
    case MOSTLY: return one_in(stream->rarity) ? stream->second : stream->first;
    case RANGE: return plus(stream->first, below(span));
    case COUNTING: return plus(stream->first, stream->order & 1 ? span - 1 - column : stream->order & 2 ? column : at);
    case PERMUTATION: return next_of_permutation(index, stream);
    case CYCLE: return at >= span ? given_value(index, at - span) : a_value(index);
    case HINTED: return site->kind == CHARACTER ? a_hint(site) : near(a_hint(site));
    case WORDS:
        if (!spare_words.size) append_text(&spare_words, site, true), append_character(&spare_words, '\n');
        char first = spare_words.bytes[0];
        replace(&spare_words, 0, 1, "", 0);
        return first;
    default: return site->kind == CHARACTER ? a_character(stream->order % (BYTES + 1)) : a_number(site);
    }
}

static bool generate(struct text *text, u32 index, const struct conversion *conversion) {
    struct site *site = &search->sites[index];
    struct stream *stream = &streams[index];
    if (!stream->styled) choose_style(index);
    if (stream->given >= stream->quota) return false;
    if (steps > trace->step_limit / 2 || trace->test.count >= MAX_TOKENS - 1) {
        site->overruns += stream->given > 1000 && !earlier_count;
        return false;
    }
    if (site->kind >= TEXT) {
        if (stream->mode != ANYTHING && parent_count(index)) text_of(text, &parent, a_parent_token(index));
        else if (conversion && conversion->set && one_in(2))
            for (u32 left = a_length(); left--;) append_member(text, conversion);
        else append_text(text, site, site->kind == LINE);
        if (stream->mode == EDITED_PARENT)
            one_in(2) ? edit_digits(text, below(text->size), site) : edit_text(text, site);
    } else if (site->kind == CHARACTER) {
        char character = next_value(index);
        for (int attempt = 0; stream->width && attempt < 4 && isspace((u8)character); attempt++)
            character = a_value(index);
        /* Some programs read a row's first character elsewhere. */
        bool row_ends = stream->width && stream->column + (stream->order >> 8 & 1) >= stream->width;
        append_character(text, row_ends ? '\n' : character);
    } else if (site->kind == REAL && stream->mode == LIKE_PARENT && parent_count(index)) {
        text_of(text, &parent, a_parent_token(index));
    } else if (stream->fractions && one_in(2)) {
        append_real(text, next_value(index));
    } else if (conversion && (conversion->letter | 32) == 'x') {
        text->size = sprintf(text->bytes, "%llx", (unsigned long long)next_value(index));
    } else {
        put_integer(text, 0, 0, next_value(index), 0);
    }
    return true;
}

static bool cut_from_seed(struct text *text, enum kind kind, const char *following) {
    u64 size = 0, skipped = 0;
    bool keeps_spaces = kind == LINE || (kind == CHARACTER && !request.format);
    while (!keeps_spaces && seed.size && isspace((u8)*seed.bytes)) seed.bytes++, seed.size--;
    if (!seed.size) return false;
    if (kind == CHARACTER) size = 1;
    else {
        char ending = following && *following != '%' ? *following : 0;
        while (size < seed.size && (kind == LINE ? seed.bytes[size] != '\n' : !isspace((u8)seed.bytes[size])) &&
               !(size && seed.bytes[size] == ending))
            size++;
        skipped = size < seed.size;
    }
    replace(text, 0, 0, seed.bytes, MIN(size, MAX_TOKEN));
    seed.bytes += size + skipped, seed.size -= size + skipped;
    return true;
}

/* The next token of a site, recorded in the trace; null at the end of input. */
static const struct text *next_token(u64 key, enum kind kind, const struct conversion *conversion) {
    static struct text text;
    u32 index = site_for(key, kind);
    struct stream *stream = &streams[index];
    bool more;
    text.size = 0;
    if (seed.bytes) more = cut_from_seed(&text, kind, conversion ? conversion->end : NULL);
    else if (stream->next == NONE) more = generate(&text, index, conversion);
    else {
        more = !plan.tokens[stream->next].end_of_file;
        text_of(&text, &plan, stream->next);
        stream->next = next_of_site[stream->next];
    }
    if (!add_token(&trace->test, trace->test.count, index, text.bytes, more ? text.size : 0, !more) || !more)
        return NULL;
    i64 value = value_of_token(&trace->test, trace->test.count - 1);
    if (kind == INTEGER && !stream->given && earlier_count < COUNT(earlier)) earlier[earlier_count++] = value;
    history[index][stream->given++ % HISTORY] = trace->test.count - 1;
    stream->column = isspace((u8)value) ? 0 : stream->column + 1;
    just_read.site = &search->sites[index], just_read.value = value, just_read.patience = 16;
    steps += STEPS_PER_TOKEN + text.size;
    return &text;
}

static void emit(const char *bytes, u32 size) {
    if (trace->text_size + size > sizeof trace->text) at_end = true;
    else copy(trace->text + trace->text_size, bytes, size), trace->text_size += size;
}

static void emit_token(u64 key, enum kind kind, const struct conversion *conversion, char ending) {
    const struct text *text = next_token(key, kind, conversion);
    if (!text) at_end = true;
    else emit(text->bytes, text->size), emit(&ending, ending != 0);
}

/* The format's literals up to its next conversion, and a token for that. */
static void emit_directive(void) {
    const char *at = *request.cursor ? request.cursor : request.format;
    for (bool leading = at == request.format; *at; leading = false) {
        if (*at != '%' || at[1] == '%') {
            if (!leading || !isspace((u8)*at)) emit(at, 1);
            at += *at == '%' ? 2 : 1;
            continue;
        }
        struct conversion conversion = parse_conversion(at + 1);
        if (conversion.letter == 'n' || !conversion.letter) {
            at = conversion.end;
            continue;
        }
        enum kind kind = kind_of(conversion.letter);
        char after = *conversion.end, ending = kind == CHARACTER        ? 0
                                               : !after || kind == LINE ? '\n'
                                               : after == '%'           ? ' '
                                                                        : 0;
        if (kind == LINE && after && after != '%' && !isspace((u8)after)) ending = 0;
        emit_token(request.caller + (at - request.format), kind, &conversion, ending);
        request.cursor = conversion.end;
        return;
    }
    emit("\n", 1);
    request.cursor = at;
}

static ssize_t supply(void *cookie, char *buffer, size_t size) {
    (void)cookie;
    while (delivered == trace->text_size && !at_end) {
        if (request.format) emit_directive();
        else emit_token(request.caller, request.kind, NULL, request.kind == LINE ? request.delimiter : 0);
    }
    size = MIN(size, trace->text_size - delivered);
    copy(buffer, trace->text + delivered, size);
    delivered += size;
    return size;
}

static void generate_arguments(void) {
    for (u32 count = 0; count < MAX_ARGUMENTS && !seed.bytes; count++) {
        u32 index = site_for(1, TEXT);
        if (streams[index].next == NONE && !streams[index].styled)
            choose_style(index), streams[index].quota = count + below(4);
        const struct text *text = next_token(1, TEXT, NULL);
        u32 size = text ? strlen(text->bytes) + 1 : 0;
        if (!text || trace->arguments_size + size > sizeof trace->arguments) return;
        copy(trace->arguments + trace->arguments_size, text->bytes, size);
        trace->arguments_size += size;
    }
}
