/* Numbers and text worth trying, and edits of text. */

struct text {
    u32 size;
    char bytes[MAX_TOKEN + 1];
};

static i64 earlier[8]; /* the first value that each integer site got in this run: counts and dimensions, often */
static u32 earlier_count;
static bool modest; /* this run keeps to small values */

static i64 plus(i64 value, i64 change) { return (i64)((u64)value + change); }
static i64 near(i64 value) { return one_in(2) ? value : plus(value, one_in(2) ? 1 : -1); }
static i64 an_earlier_value(void) { return earlier_count ? earlier[below(earlier_count)] : 1 + below(5); }
static i64 a_constant(void) { return search->number_count ? search->numbers[below(search->number_count)] : 0; }
static i64 a_hint(const struct site *site) {
    return site->hints_seen ? site->hints[below(site->hints_seen)] : a_constant();
}

static i64 a_number(const struct site *site) {
    static const i64 edges[] = {INT_MAX,  INT_MIN,   INT_MAX,   INT_MIN, 127,  255,     32767,
                                65535,    46341,     1 << 30,   100,     1000, 1000000, 1000000000,
                                UINT_MAX, INT64_MAX, INT64_MIN, 31,      63};
    if (modest) return one_in(4) && site->hints_seen ? near(a_hint(site)) : below(one_in(2) ? 4 : 7);
    switch (below(12)) {
    case 0:
    case 1: return below(4);
    case 2: return below(12);
    case 3: return -(i64)below(6);
    case 4:
    case 5: return near(a_hint(site));
    case 6: return near(a_constant());
    case 7: return near(an_earlier_value());
    case 8: return near(edges[below(COUNT(edges))]);
    case 9: return below(MIN((u64)a_hint(site), UINT_MAX));
    case 10: return (i64)(random_bits() >> (one_in(4) ? 1 + below(32) : 33 + below(28))) * (one_in(4) ? -1 : 1);
    default: return below(100);
    }
}

static u32 a_length(void) {
    i64 length = modest || one_in(2) ? 1 + below(8)
                 : one_in(3)         ? 1 + below(40)
                 : one_in(12)        ? 1 << below(13)
                                     : near(one_in(3) ? an_earlier_value() : a_constant());
    return length >= 0 && length <= MAX_TOKEN ? length : below(20);
}

enum alphabet { DIGITS, LETTERS, BINARY, CONSTANTS, PRINTABLE, SENTENCE, MIXED, BYTES };

static char a_character(enum alphabet alphabet) {
    switch (alphabet) {
    case DIGITS: return '0' + below(10);
    case LETTERS: return (one_in(4) ? 'A' : 'a') + below(26);
    case BINARY: return '0' + below(2);
    case CONSTANTS:
        for (int attempt = 0; attempt < 8; attempt++) {
            i64 value = a_constant();
            if (value > ' ' && value < 127) return value;
        }
        /* fall through */
    case PRINTABLE: return '!' + below(94);
    case SENTENCE: return one_in(4) ? ' ' : a_character(one_in(3) ? DIGITS : LETTERS);
    case MIXED: return a_character(below(MIXED));
    default: return one_in(2) ? below(256) : (u8) " \t\n\n\r\0\x7f\x80\xff"[below(9)];
    }
}

static enum alphabet an_alphabet(void) { return one_in(4) ? DIGITS : below(one_in(4) ? BYTES + 1 : BYTES); }

static void replace(struct text *text, u32 at, u32 removed, const char *added, u32 size) {
    size = MIN(size, MAX_TOKEN - (text->size - removed));
    memmove(text->bytes + at + size, text->bytes + at + removed, text->size - at - removed);
    copy(text->bytes + at, added, size);
    text->size += size - removed;
    text->bytes[text->size] = 0;
}

static void append_character(struct text *text, char character) {
    if (text->size < MAX_TOKEN) text->bytes[text->size++] = character;
    text->bytes[text->size] = 0;
}

static void put_integer(struct text *text, u32 at, u32 removed, i64 value, u32 width) {
    char digits[48], *start = digits + sizeof digits;
    u64 rest = value < 0 ? -(u64)value : (u64)value;
    do *--start = '0' + rest % 10;
    while ((rest /= 10) || digits + sizeof digits - start < MIN(width, 40));
    if (value < 0) *--start = '-';
    replace(text, at, removed, start, digits + sizeof digits - start);
}

static i64 integer_in(const char *bytes, u32 size) {
    u64 value = 0;
    bool negative = size && *bytes == '-';
    for (u32 at = negative; at < size && isdigit((u8)bytes[at]); at++) value = value * 10 + (bytes[at] - '0');
    return negative ? -value : value;
}

static void append_real(struct text *text, i64 whole) {
    static const char *const endings[] = {".5",  ".25", ".1",   ".999", ".005", "e-3",
                                          "e-6", "e-9", "e-12", "e3",   "e6",   "e9"};
    static const char *const oddities[] = {"nan", "inf", "-inf", "1e308", "1e-308", "-0.0", "1e38", "1e19"};
    const char *ending = one_in(40) ? oddities[below(COUNT(oddities))] : NULL;
    if (!ending) put_integer(text, text->size, 0, whole, 0), ending = endings[below(one_in(2) ? 5 : COUNT(endings))];
    replace(text, text->size, 0, ending, strlen(ending));
}

static const char *a_word(void) { return search->word_count ? search->words[below(search->word_count)] : "a"; }

/* One conversion of a scanf format. */
struct conversion {
    char letter;
    u32 width;
    const char *set, *end;
};

static struct conversion parse_conversion(const char *at /* past the percent sign */) {
    struct conversion conversion = {0};
    for (; *at && strchr("0123456789*'$mhlLjztq", *at); at++) {
        if (isdigit((u8)*at)) conversion.width = conversion.width * 10 + (*at - '0');
        if (*at == '$') conversion.width = 0;
    }
    conversion.letter = *at;
    if (*at == '[') {
        conversion.set = ++at;
        at += *at == '^';
        for (at += *at == ']'; *at && *at != ']';) at++;
    }
    conversion.end = at + !!*at;
    return conversion;
}

static enum kind kind_of(char letter) {
    return letter == 'c'                ? CHARACTER
           : letter == '['              ? LINE
           : letter == 's'              ? TEXT
           : strchr("aefgAEFG", letter) ? REAL
                                        : INTEGER;
}

static void append_member(struct text *text, const struct conversion *conversion) {
    const char *set = conversion->set;
    i64 size = conversion->end - 1 - set, at = below(MAX(size, 1));
    if (size < 1 || *set == '^') append_character(text, a_character(LETTERS));
    else if (at > 0 && at + 1 < size && set[at] == '-')
        append_character(text, set[at - 1] + below((u8)(set[at + 1] - set[at - 1]) + 1));
    else append_character(text, set[at]);
}

/* Text that a format of the program's own sscanf calls would accept. */
static void append_formatted(struct text *text, const struct site *site, const char *format) {
    while (*format) {
        if (*format++ != '%' || *format == '%') {
            append_character(text, format[-1]);
            format += format[-1] == '%';
            continue;
        }
        struct conversion conversion = parse_conversion(format);
        enum kind kind = kind_of(conversion.letter);
        format = conversion.end;
        if (conversion.letter == 'n') continue;
        if (kind == CHARACTER) append_character(text, a_character(MIXED));
        else if (kind == LINE)
            for (u32 left = a_length(); left--;) append_member(text, &conversion);
        else if (kind == TEXT && one_in(2)) {
            const char *word = a_word();
            replace(text, text->size, 0, word, strlen(word));
        } else if (kind == TEXT)
            for (u32 left = a_length(); left--;) append_character(text, a_character(LETTERS));
        else if (kind == REAL && one_in(2)) append_real(text, a_number(site));
        else put_integer(text, text->size, 0, a_number(site), conversion.width);
    }
}

static void append_text(struct text *text, const struct site *site, bool spaces) {
    u32 choice = below(8);
    if (choice < 3 && search->format_count) {
        append_formatted(text, site, search->formats[below(search->format_count)]);
    } else if (choice < 4) { /* words and numbers */
        for (u32 parts = spaces && one_in(2) ? 1 + below(5) : 1; parts--;) {
            const char *word = a_word();
            if (search->word_count && one_in(2)) replace(text, text->size, 0, word, strlen(word));
            else put_integer(text, text->size, 0, a_number(site), 0);
            if (parts) append_character(text, one_in(5) ? a_character(CONSTANTS) : ' ');
        }
    } else {
        enum alphabet alphabet = an_alphabet();
        char same = one_in(6) ? a_character(alphabet) : 0;
        for (u32 left = a_length(); left--;) append_character(text, same ? same : a_character(alphabet));
    }
}

static void resize(struct text *text, u32 size) {
    u32 period = one_in(2) ? text->size : !!text->size;
    enum alphabet alphabet = one_in(2) ? DIGITS : one_in(2) ? LETTERS : MIXED;
    bool repeat = period && one_in(2);
    size = MIN(size, MAX_TOKEN);
    while (text->size < size) append_character(text, repeat ? text->bytes[text->size - period] : a_character(alphabet));
    text->bytes[text->size = size] = 0;
}

/* Rewrites the run of digits at or after a position, mostly keeping its width, as a date's fields need. */
static void edit_digits(struct text *text, u32 at, const struct site *site) {
    while (at < text->size && !isdigit((u8)text->bytes[at])) at++;
    u32 end = at;
    while (at && isdigit((u8)text->bytes[at - 1])) at--;
    while (end < text->size && isdigit((u8)text->bytes[end])) end++;
    u32 width = end - at;
    i64 value = one_in(4)   ? plus(integer_in(text->bytes + at, width), (i64)below(5) - 2)
                : one_in(2) ? a_number(site)
                            : near(a_constant());
    if (one_in(6)) value = (i64)((u64)a_constant() * (1 + below(30)));
    bool padded = width && width < 10 && !one_in(5);
    if (padded) {
        u64 modulus = 1;
        for (u32 i = 0; i < width; i++) modulus *= 10;
        value = (value < 0 ? modulus - 1 : (u64)value % modulus);
    }
    put_integer(text, at, width, value, padded ? width : 0);
}

static void edit_text(struct text *text, const struct site *site) {
    u32 at = below(text->size), span = text->size ? 1 + below(one_in(2) ? 1 : text->size - at) : 0, one = MIN(span, 1);
    char character =
        site->kind == CHARACTER && site->hints_seen && one_in(2) ? a_hint(site) : a_character(an_alphabet());
    const char *word = a_word();
    static struct text part;
    switch (below(13)) {
    case 0:
    case 1:
    case 2: replace(text, at, one, &character, 1); break;
    case 3: replace(text, below(text->size + 1), 0, &character, 1); break;
    case 4: replace(text, at, span, "", 0); break;
    case 5: resize(text, a_length()); break;
    case 6: replace(text, one_in(2) ? 0 : at, 0, word, strlen(word)); break;
    case 7: fill(text->bytes + at, one_in(2) ? character : text->bytes[at], span); break;
    case 8:
        copy(part.bytes, text->bytes + at, span);
        for (u32 times = one_in(3) ? a_length() : 1; times-- && text->size < MAX_TOKEN;)
            replace(text, at, 0, part.bytes, span);
        break;
    case 9: {
        u32 other = below(text->size);
        character = text->bytes[at], text->bytes[at] = text->bytes[other], text->bytes[other] = character;
        break;
    }
    default: edit_digits(text, at, site);
    }
}
