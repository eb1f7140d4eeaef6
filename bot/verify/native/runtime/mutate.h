/* Turns the parent into a plan for the next run. */

static void load_entry(struct test *test, const struct entry *entry) {
    test->count = entry->count, test->used = entry->used, test->failed_allocation = entry->input.failed_allocation;
    copy(test->tokens, search->arena + entry->tokens, entry->count * sizeof *test->tokens);
    copy(test->text, search->arena + entry->text, entry->used);
}

static void remove_tokens(u32 from, u32 count) {
    memmove(plan.tokens + from, plan.tokens + from + count, (plan.count - from - count) * sizeof *plan.tokens);
    plan.count -= count;
}

enum { ANY_SITE = SITES };

/* From here on the site generates its tokens afresh. */
static void forget(u32 site, u32 from, bool only_the_end) {
    u32 kept = from;
    for (u32 i = from; i < plan.count; i++) {
        bool dropped =
            (site == ANY_SITE || plan.tokens[i].site == site) && (!only_the_end || plan.tokens[i].end_of_file);
        if (!dropped) plan.tokens[kept++] = plan.tokens[i];
    }
    plan.count = kept;
}

/* Often by site first, so that a lone count is chosen as often as all the items after it; or by comparison,
   which favours the tokens that got furthest into the program. */
static u32 a_token(void) {
    u32 site = below(search->site_count), choice = below(10);
    if (choice >= 8 && compared->count) {
        u32 read = compared->last[compared->places[below(compared->count)]].token;
        if (read && read <= plan.count) return read - 1;
    }
    if (choice < 4 && parent_count(site)) return MIN(a_parent_token(site), plan.count - 1);
    return choice == 4 ? plan.count - 1 - below(MIN(plan.count, 4)) : below(plan.count);
}

/* A token as text to edit. Single characters are taken with their neighbours from the same site. */
static struct {
    struct text text;
    u32 from, count;
    u8 site;
} window;

static const struct site *open_window(u32 at, u32 reach) {
    const struct site *site = &search->sites[window.site = plan.tokens[at].site];
    window.from = at, window.count = 1;
    text_of(&window.text, &plan, at);
    if (site->kind != CHARACTER) return site;
    u32 end = at + 1;
#define JOINS(i) \
    (plan.tokens[i].site == window.site && plan.tokens[i].size == 1 && plan.text[plan.tokens[i].offset] != '\n')
    while (window.from && at - window.from < reach && JOINS(window.from - 1)) window.from--;
    if (JOINS(at))
        while (end < plan.count && end - at < reach && JOINS(end)) end++;
    else if (window.from < at) end--;
    window.count = end - window.from, window.text.size = 0;
    for (u32 i = window.from; i < end; i++)
        if (plan.tokens[i].size) append_character(&window.text, plan.text[plan.tokens[i].offset]);
    return site;
}

static void close_window(void) {
    bool single = search->sites[window.site].kind == CHARACTER;
    u32 count = single ? window.text.size : 1, end = window.from + window.count;
    if (plan.count - window.count + count > MAX_TOKENS || plan.used + window.text.size > MAX_TEXT) return;
    if (count != window.count)
        memmove(plan.tokens + window.from + count, plan.tokens + end, (plan.count - end) * sizeof *plan.tokens);
    for (u32 i = 0; i < count; i++)
        plan.tokens[window.from + i] = (struct token){plan.used + i, single ? 1 : window.text.size, window.site, false};
    copy(plan.text + plan.used, window.text.bytes, window.text.size);
    plan.used += window.text.size;
    plan.count += count - window.count;
}

/* Makes a word all digits, all letters or all one character, but for those that the program was seen to look for.
   Tests such as isdigit go through a table, so no comparison leads there. */
static void recolour(struct text *text, const struct site *site) {
    bool wanted[256] = {['\n'] = true}, keep = !one_in(4);
    for (u32 i = 0; i < compared->count && keep; i++) {
        const struct operands *seen[] = {&compared->last[compared->places[i]], &compared->any[compared->places[i]]};
        for (int j = 0; j < 2; j++)
            if (seen[j]->left == seen[j]->right && (u64)seen[j]->left < 127) wanted[seen[j]->left] = true;
    }
    u32 doubt = below(2) * 6; /* one that is wanted somewhere may also stand where it is not */
    enum alphabet alphabet = one_in(4) ? an_alphabet() : one_in(2) ? BINARY : below(BINARY);
    char same = one_in(3)   ? 0
                : one_in(2) ? a_character(alphabet)
                : one_in(4) ? a_hint(site)
                            : text->bytes[below(text->size)];
    for (u32 i = 0; i < text->size; i++) {
        u8 old = text->bytes[i];
        if (!wanted[old] || isdigit(old) || (doubt && one_in(doubt)))
            text->bytes[i] = same ? same : a_character(alphabet);
    }
}

static void change_value(u32 at) {
    const struct site *site = open_window(at, one_in(2) ? 0 : one_in(2) ? 64 : MAX_TOKEN / 2);
    struct text *text = &window.text;
    i64 old = integer_in(text->bytes, text->size);
    if (site->kind > REAL && one_in(10)) text->size = 0, append_text(text, site, site->kind != TEXT);
    else if (site->kind > REAL && one_in(3)) recolour(text, site);
    else if (site->kind > REAL || one_in(60)) edit_text(text, site);
    else if (site->kind == REAL && one_in(3)) text->size = 0, append_real(text, one_in(2) ? old : a_number(site));
    else
        put_integer(text, 0, text->size,
                    one_in(4)   ? plus(old, one_in(2) ? 1 : -1)
                    : one_in(3) ? a_value(window.site)
                                : a_number(site),
                    0);
    close_window();
}

static bool replace_digits(struct text *text, i64 from, i64 to) {
    u32 matches = 0, at = 0, width = 0;
    for (u32 start = 0; start < text->size; start++) {
        bool begins = !start || !isdigit((u8)text->bytes[start - 1]);
        u64 value = 0;
        for (u32 size = 1; size <= 18 && isdigit((u8)text->bytes[start + size - 1]); size++) {
            value = value * 10 + (text->bytes[start + size - 1] - '0');
            bool whole = begins && !isdigit((u8)text->bytes[start + size]);
            if (value == (u64)from && (whole || size == 2 || size == 4) &&
                below(matches += whole ? 8 : 1) < (whole ? 8u : 1u))
                at = start, width = size;
            if (value > (u64)from) break;
        }
    }
    if (matches) put_integer(text, at, width, to, one_in(4) ? 0 : width);
    return matches;
}

static bool replace_character(struct text *text, char from, char to) {
    u32 matches = 0, at = 0;
    for (u32 i = 0; i < text->size; i++)
        if (text->bytes[i] == from && one_in(++matches)) at = i;
    if (matches) text->bytes[at] = to;
    return matches;
}

/* Looks for `from` in a token, as its value, a field, a character or its length. */
static bool substitute(u32 at, i64 from, i64 to, bool real) {
    if (plan.tokens[at].end_of_file) return false;
    if (search->sites[plan.tokens[at].site].kind == INTEGER && value_of_token(&plan, at) != from) return false;
    const struct site *site = open_window(at, one_in(4) ? MAX_TOKEN / 2 : 64);
    struct text *text = &window.text;
    if (real) {
        if (site->kind != REAL || thousandths(strtod(text->bytes, NULL)) != from) return false;
        text->size = sprintf(text->bytes, "%.15g", to / 1000.0);
    } else if (site->kind == INTEGER) {
        put_integer(text, 0, text->size, to, 0);
    } else {
        i64 slack = from - text->size; /* a newline or terminator may be counted */
        bool done = false;
        for (u32 way = below(4), left = 4; left-- && !done; way = (way + 1) % 4) {
            if (way == 0 && from >= -128 && from < 256 && to >= -128 && to < 256)
                done = replace_character(text, from, to);
            if (way == 1 && from >= 0) done = replace_digits(text, from, to);
            if (way == 2 && slack >= 0 && slack <= 1 && to >= slack && to <= MAX_TOKEN)
                resize(text, to - slack), done = true;
            if (way == 3 && (u64)from < 10 && (u64)to < 10) done = replace_character(text, '0' + from, '0' + to);
        }
        if (!done) return false;
    }
    close_window();
    return true;
}

/* Makes one of the parent's comparisons come out another way. Those that it made first and those that have never
   been equal are the likeliest to matter, next to the last, which often ended the run. */
static void follow_comparison(void) {
    if (!compared->count) return;
    u32 place =
        compared->places[one_in(3) ? compared->count - 1 - below(MIN(compared->count, 4)) : below(compared->count)];
    for (int attempt = below(6); attempt-- && (search->comparisons[place].outcomes & 11) == 11;)
        place = compared->places[below(compared->count)];
    struct operands seen = one_in(2) ? compared->last[place] : compared->any[place];
    bool flipped = one_in(4);
    i64 from = flipped ? seen.left : seen.right, to = flipped ? seen.right : seen.left;
    if (from == to || one_in(3)) to = plus(to, one_in(2) ? 1 : -1);
    u32 read = MIN(seen.token, plan.count);
    if (!read) return;
    u32 start = one_in(2) ? read - 1 : below(read);
    for (u32 i = 0; i < MIN(read, 48) && !one_in(64); i++) {
        u32 at = i % 4 == 3 ? a_token() : (start + read - i) % read;
        if (substitute(at, from, to, seen.real)) return;
    }
    /* It was computed: perhaps by adding something to a number of the input. */
    const struct site *site = open_window(one_in(2) ? read - 1 : a_token(), 0);
    i64 change = (i64)((u64)to - from), old = integer_in(window.text.bytes, window.text.size);
    if (site->kind == CHARACTER) window.text.bytes[0] += change;
    else if (site->kind == INTEGER || isdigit((u8)window.text.bytes[0])) {
        bool scaled = old && old != -1 && from / old && from / old != -1 && one_in(3);
        put_integer(&window.text, 0, window.text.size,
                    scaled ? to / (from / old) : plus(old, one_in(4) ? -(u64)change : (u64)change), 0);
    }
    close_window();
}

static void repeat_tokens(u32 from, u32 count, u32 times) {
    times = MIN(times, (MAX_TOKENS - plan.count) / count);
    memmove(plan.tokens + from + count * times, plan.tokens + from, (plan.count - from) * sizeof *plan.tokens);
    for (u32 i = count; i < count * times; i++) plan.tokens[from + i] = plan.tokens[from + i - count];
    plan.count += count * times;
}

static void borrow_tokens(u32 at) {
    static struct test other;
    load_entry(&other, &search->entries[below(search->entry_count)]);
    u32 from = below(other.count), count = one_in(2) ? 1 + below(4) : 256;
    if (one_in(2)) plan.count = at;
    for (u32 i = from; i < other.count && i - from < count; i++) {
        const struct token *token = &other.tokens[i];
        at += add_token(&plan, at, token->site, other.text + token->offset, token->size, token->end_of_file);
    }
}

/* One site gets what another of its kind got: two equal operands, two equal rows. */
static void copy_stream(u32 from, u32 to) {
    if (from == to || search->sites[from].kind != search->sites[to].kind) return;
    forget(to, 0, false);
    for (u32 i = 0, count = plan.count; i < count && plan.count < MAX_TOKENS; i++) {
        if (plan.tokens[i].site == from) plan.tokens[plan.count] = plan.tokens[i], plan.tokens[plan.count++].site = to;
    }
}

/* Which old row or column stands at a position, once `pivot` has been repeated `added` times, or some dropped. */
static u32 stretched(u32 position, u32 pivot, i64 added) {
    return added < 0                   ? (position < pivot ? position : position - added)
           : position <= pivot         ? position
           : position <= pivot + added ? pivot
                                       : position - added;
}

/* Changes a count along with the rows or columns that it seems to announce, so that a valid input stays valid at
   another size. The plan must still be the parent. */
static void stretch(u32 at) {
    const struct site *about = open_window(at, 0);
    i64 old = value_of_token(&plan, at);
    if (about->kind != INTEGER || old < 1 || old > MAX_TOKEN) return;
    i64 new = one_in(2) ? a_hint(about) : one_in(2) ? 2 * old : old + (i64)below(5) - 2;
    if (new < 1 || new > MAX_TOKEN) return;
    put_integer(&window.text, 0, window.text.size, new, 0), close_window();
    u32 pivot = below(MIN(old, new + 1)), by_columns = one_in(2);
    for (u32 site = 0; site < search->site_count; site++) {
        u32 count = parent_count(site), other = count / old, *tokens = parent_by_site + parent_start[site];
        if (!count || count % old || tokens[0] <= at) continue;
        bool square = (other == old || other == old + 1) && !one_in(3), columns = by_columns && !square;
        if (columns && other == 1 && one_in(2)) continue;
        u32 old_width = columns ? old : other, rows = columns ? other : new,
            width = columns || square ? old_width + new - old : old_width;
        if ((u64)rows * width + plan.count > MAX_TOKENS) continue;
        u32 filler = one_in(2) ? a_parent_token(site) : NONE;
        forget(site, 0, false);
        for (u32 row = 0; row < rows; row++) {
            for (u32 column = 0; column < width; column++) {
                u32 old_row = columns ? row : stretched(row, pivot, new - old);
                u32 old_column = columns || square ? stretched(column, pivot, new - old) : column;
                bool is_new = (!columns && row >= pivot && row < pivot + new - old) ||
                              ((columns || square) && column >= pivot && column < pivot + new - old);
                u32 token = tokens[MIN(old_row * old_width + old_column, count - 1)];
                bool separates = !columns && isspace((u8)parent.text[parent.tokens[token].offset]);
                plan.tokens[plan.count++] = parent.tokens[is_new && filler != NONE && !separates ? filler : token];
            }
        }
    }
}

/* Every token of the site that is like this one changes alike. */
static void change_all_alike(u32 at) {
    struct token old = plan.tokens[at];
    change_value(at);
    if (at >= plan.count || plan.tokens[at].site != old.site) return;
    for (struct token *token = plan.tokens; token < plan.tokens + plan.count; token++) {
        if (token->site != old.site || token->size != old.size || token->end_of_file) continue;
        if (!old.size || plan.text[token->offset] == plan.text[old.offset]) *token = plan.tokens[at];
    }
}

/* A new count or dimension, with what follows generated to fit it. */
static void change_count(u32 at) {
    const struct site *site = open_window(at, 0);
    if (site->kind == INTEGER) {
        put_integer(&window.text, 0, window.text.size, one_in(2) ? near(a_hint(site)) : 1 + below(9), 0);
        close_window();
    }
    u32 kept = at + 1 + below(2);
    if (one_in(2)) plan.count = MIN(plan.count, kept);
    else forget(ANY_SITE, 0, true);
}

/* Keeps one item of a long list, so that later changes fall on the item that matters. */
static void isolate(u32 at) {
    struct token token = plan.tokens[at];
    if (search->sites[token.site].kind < TEXT) return change_value(at); /* a number is seldom an item by itself */
    forget(token.site, 0, false);
    if (plan.count && search->sites[plan.tokens[0].site].kind == INTEGER && one_in(2)) {
        open_window(0, 0);
        put_integer(&window.text, 0, window.text.size, 1, 0);
        close_window();
    }
    plan.tokens[plan.count++] = token;
    add_token(&plan, plan.count, token.site, "", 0, true);
}

/* The input ends here, or holds a word where a number should be. */
static void interrupt(u32 at, u8 site) {
    bool ends = one_in(2) || search->sites[site].kind > REAL;
    add_token(&plan, at, site, "x", !ends, ends);
}

static void mutate_once(u32 parent_allocations) {
    if (parent_allocations && one_in(12)) {
        plan.failed_allocation = 1 + below(one_in(2) ? MIN(parent_allocations, 4) : parent_allocations);
        return;
    }
    if (!plan.count) return;
    u32 at = a_token(), other = a_token(), longest = one_in(4) ? 64 : 4;
    u32 span = 1 + below(MIN(plan.count - at, longest));
    struct token token = plan.tokens[at];
    bool same_site = plan.tokens[other].site == token.site;
    switch (below(27)) {
    case 0 ... 5: change_value(at); break;
    case 6 ... 12: follow_comparison(); break;
    case 13 ... 15: change_count(one_in(3) ? other : below(MIN(plan.count, 3))); break;
    case 16: plan.count = at; break;
    case 17: forget(token.site, one_in(2) ? 0 : at, false); break;
    case 18: forget(ANY_SITE, 0, true); break;
    case 19: remove_tokens(at, span); break;
    case 20: repeat_tokens(at, span, one_in(2) ? 1 : a_length()); break;
    case 21: borrow_tokens(at); break;
    case 22: interrupt(at, token.site); break;
    case 23: change_all_alike(at); break;
    case 24: copy_stream(token.site, plan.tokens[other].site); break;
    default: /* swaps two tokens, or copies one over another */
        if (same_site && one_in(2)) plan.tokens[at] = plan.tokens[other];
        if (same_site) plan.tokens[other] = token;
    }
}

static void mutate(const struct entry *entry) {
    load_entry(&plan, entry);
    modest = one_in(4);
    if (!one_in(4)) plan.failed_allocation = 0;
    if (plan.count > 4 && one_in(6)) {
        isolate(a_token());
        if (one_in(2)) return;
    } else if (plan.count && one_in(9)) {
        stretch(one_in(3) ? a_token() : below(MIN(plan.count, 2)));
        if (!one_in(3)) return;
    }
    for (u32 left = one_in(2) ? 1 : 1 + below(one_in(4) ? 6 : 3); left--;) mutate_once(entry->allocations);
}
