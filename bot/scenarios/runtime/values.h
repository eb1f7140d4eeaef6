/* Making and mutating one argument. */

static u64 random_state;

static u64 next_random(void) { return mix(0, mix(1, random_state += 0x9E3779B97F4A7C15u)); }
static u32 below(u32 limit) { return (next_random() >> 32) * limit >> 32; }
static bool one_in(u32 times) { return !below(times); }
#define PICK(list, count) ((list)[below(count)])
#define ONE_OF(type, ...) PICK(((const type[]){__VA_ARGS__}), COUNT(((const type[]){__VA_ARGS__})))

/* Mutated data lives here until the scenario is kept or dropped. */
static u8 scratch[1 << 20];
static size_t scratch_used;

static Bytes scratch_copy(const void *start, u32 size) {
    if (scratch_used + size > sizeof scratch || !size) return (Bytes){0};
    scratch_used += size;
    return (Bytes){memcpy(scratch + scratch_used - size, start, size), size};
}

static Bytes lasting_copy(Bytes bytes) {
    return bytes.size ? (Bytes){memcpy(allocate(bytes.size, 1), bytes.at, bytes.size), bytes.size} : bytes;
}

static Bytes harvested[256];
static int harvested_count;

static void harvest(const void *start, size_t size) {
    static u64 known[4096];
    u64 hash = hash_bytes(start, size);
    if (size < 4 || size > MAX_DATA / 2 || known[hash % COUNT(known)] == hash) return;
    known[hash % COUNT(known)] = hash;
    Bytes copy = lasting_copy((Bytes){start, size});
    harvested[harvested_count < COUNT(harvested) ? (u32)harvested_count++ : below(COUNT(harvested))] = copy;
}

/* Numbers */

static const Comparison *some_comparison(void) {
    const Comparison *first = &PICK(comparisons, comparison_count), *second = &PICK(comparisons, comparison_count);
    return first->is_changed ? first : second;
}

static i64 extreme_number(const Param *param) {
    i64 top = largest(param);
    i64 value = ONE_OF(i64, top, top, top - below(20), (u64)top / 2 + below(3), (u64)top / 4 + 1, (u64)top / 8 + 1,
                       INT32_MAX, 1ll << 31, UINT32_MAX, 1ll << 32, next_random());
    return param->flags & SIGNED && one_in(3) ? ~value : value;
}

static i64 new_number(const Param *param) {
    if (param->value_count && (param->flags & CLOSED ? !(param->flags & ENUMERATED && one_in(40)) : one_in(2)))
        return PICK(param->values, param->value_count);
    if (param->flags & CHARACTER && !one_in(6))
        return one_in(2) ? ' ' + below(95) : ONE_OF(char, 'a', 'b', '0', '9', ' ', '\n', 'A', 'z');
    u32 choice = below(100);
    if (choice < 45) return below(one_in(2) ? 4 : 10);
    if (choice < 60) return below(one_in(2) ? 40 : 300);
    if (choice < 74 && job.number_count)
        return PICK(job.numbers, job.number_count) + (one_in(2) ? 0 : (i64)below(3) - 1);
    if (choice < 84) return (1ll << below(one_in(4) ? 18 : 11)) + (one_in(2) ? 0 : (i64)below(3) - 1);
    if (choice < 88) return below(one_in(2) ? 5000 : 100000);
    if (choice < 94 && param->flags & SIGNED) return -1 - (i64)below(one_in(2) ? 2 : 40);
    return extreme_number(param);
}

static i64 changed_number(const Param *param, i64 value) {
    u32 choice = param->flags & CLOSED ? 9 : below(10);
    if (choice < 3 && comparison_count) {
        const Comparison *comparison = some_comparison();
        for (int tries = 0; tries < 12 && comparison->right != (u64)narrowed(value, comparison->size, false); tries++)
            comparison = some_comparison();
        i64 left = narrowed(comparison->left, comparison->size, true),
            right = narrowed(comparison->right, comparison->size, true);
        i64 near = one_in(2) ? 0 : (i64)below(3) - 1;
        return near + (right == value  ? left
                       : left == value ? right
                                       : ONE_OF(i64, left, right, value + left - right, value + right - left));
    }
    if (choice < 5) return value + (one_in(2) ? 1 : -1) * (i64)(1 + below(one_in(2) ? 2 : 16));
    if (choice < 6)
        return ONE_OF(i64, value * 2, value / 2, value * 10, value ^ 1ll << below(one_in(4) ? 8 * param->size : 12),
                      value | new_number(param));
    return new_number(param);
}

static double new_real(void) {
    u32 choice = below(20);
    if (choice < 8) return (int)below(12) - 2;
    if (choice < 14) return ((int)below(2000) - 500) / ONE_OF(double, 2, 10, 100, 1000);
    if (choice < 16 && job.number_count) return PICK(job.numbers, job.number_count);
    if (choice < 17 && comparison_count) return (i64)some_comparison()->right;
    return ONE_OF(double, 1e9, -1e9, 1e19, -1e19, 1e30, 1e-7, 1e-30, 1e300, -0.0, 0.1, 0x1p63, 0x1p31, INFINITY,
                  -INFINITY, NAN);
}

static i64 fitted(const Param *param, i64 value) {
    if (param->role == REAL) return param->size == 4 ? bits_of((float)real_of(value)) : value;
    value = narrowed(value, param->size, param->flags & SIGNED);
    return looks_unset(value, param->size) ? 0 : value;
}

/* Data */

static u8 draft[2 * MAX_DATA];
static u32 draft_size;

static void edit(u32 at, u32 removed, const void *added, u32 size) {
    static u8 copy[MAX_DATA];
    size = MIN(size, MAX_DATA - (draft_size - removed));
    if (size) memcpy(copy, added, size);
    memmove(draft + at + size, draft + at + removed, draft_size - at - removed);
    memcpy(draft + at, copy, size);
    draft_size += size - removed;
}

static Bytes literal(const char *text) { return (Bytes){(const u8 *)text, strlen(text)}; }

static Bytes some_word(void) {
    static const char *const usual[] = {
        "0",
        "1",
        "-1",
        "9",
        "10",
        "255",
        "256",
        "65536",
        "2147483647",
        "2147483648",
        "-2147483648",
        "4294967296",
        "9223372036854775807",
        "9223372036854775808",
        "-9223372036854775808",
        "18446744073709551616",
        "1.5",
        "1e9",
        "1e999",
        "0x",
        "a",
        "b",
        "ab",
        " ",
        "\n",
        "\r\n",
        "\t",
        ",",
        "/",
        ".",
        "\"",
        "\\",
        "=",
        "%",
        "-",
        "\xC3\xA9",
        "\xE2\x82\xAC",
        "\xF0\x9F\x98\x80",
        "\xEF\xBB\xBF",
        "\xFF",
        "\x80",
    };
    if (compared_text_count && one_in(3)) return PICK(compared_texts, compared_text_count);
    if (job.word_count && !one_in(3))
        return job.words[one_in(2) ? below(MIN(job.word_count, 40)) : below(job.word_count)];
    return literal(PICK(usual, COUNT(usual)));
}

static Bytes some_seed(const Param *param) {
    if (param->text_count && !one_in(3)) return PICK(param->texts, param->text_count);
    if (harvested_count && one_in(3)) return PICK(harvested, harvested_count);
    return job.seed_count ? PICK(job.seeds, job.seed_count) : some_word();
}

static u8 some_byte(const Param *param) {
    if (comparison_count && one_in(3)) return some_comparison()->left;
    u8 byte = param->flags & TEXTUAL && !one_in(6) ? ' ' + below(95)
              : one_in(3)                          ? ONE_OF(u8, 0, 1, 0x7F, 0x80, 0xFF)
                                                   : below(256);
    return byte == UNSET && !one_in(8) ? 'a' : byte;
}

/* Where the data holds one side of a comparison, it gets the other. */
static void satisfy_comparison(void) {
    const Comparison *comparison = some_comparison();
    bool swaps = !comparison->is_constant && one_in(2), is_big_endian = one_in(4);
    u64 held = swaps ? comparison->left : comparison->right, wanted = swaps ? comparison->right : comparison->left;
    int size = (held | wanted) < 256 || (held | 127) == UINT32_MAX ? 1 : (held | wanted) < 65536 ? 2 : comparison->size;
    char from[24], to[24];
    wanted += one_in(4) ? (i64)below(3) - 1 : 0;
    for (int i = 0; i < size; i++)
        from[is_big_endian ? size - 1 - i : i] = held >> 8 * i, to[is_big_endian ? size - 1 - i : i] = wanted >> 8 * i;
    int from_size = size, to_size = size;
    if (one_in(5)) from_size = sprintf(from, "%lld", (long long)held), to_size = sprintf(to, "%lld", (long long)wanted);
    u32 start = below(draft_size + 1);
    u8 *found =
        memmem(draft + start, draft_size - start, from, from_size) ?: memmem(draft, draft_size, from, from_size);
    found ? edit(found - draft, from_size, to, to_size) : edit(start, 0, to, to_size);
}

static u32 some_length(void) {
    if (comparison_count && one_in(3)) return MIN(some_comparison()->left + below(3) - 1, one_in(8) ? MAX_DATA : 300);
    if (job.number_count && one_in(3))
        return MIN((u64)PICK(job.numbers, job.number_count) + below(3) - 1, one_in(8) ? MAX_DATA : 300);
    return one_in(2) ? below(20) : one_in(8) ? below(2100) : (1u << below(9)) + below(3) - 1;
}

static void change_bytes(const Param *param) {
    u32 at = one_in(5) ? draft_size : below(draft_size + 1), rest = draft_size - at;
    u32 span = rest ? 1 + below(one_in(3) ? rest : MIN(rest, 4)) : 0;
    u8 byte = some_byte(param);
    Bytes other;
    switch (below(15)) {
    case 0:
    case 1: edit(at, !!rest, &byte, 1); break;
    case 2: edit(at, 0, &byte, 1); break;
    case 3: edit(at, span, NULL, 0); break;
    case 4: draft_size = one_in(2) && draft_size ? draft_size - 1 : at; break;
    case 5:
    case 6: other = some_word(), edit(at, one_in(3) ? span : 0, other.at, other.size); break;
    case 7: edit(below(draft_size + 1), 0, draft + at, span); break;
    case 8: {
        other = some_seed(param);
        u32 from = one_in(2) ? 0 : below(other.size);
        edit(at, one_in(2) ? span : 0, other.at + from, one_in(2) ? other.size - from : below(other.size - from + 1));
        break;
    }
    case 9: { /* a long run, of what is there or of noise */
        static u8 filler[MAX_DATA];
        u32 length = some_length(), period = one_in(2) ? (one_in(2) ? span : MIN(rest, 3 + below(12))) : 0;
        if (period > 2 && one_in(2)) length = period * (2 + below(20));
        bool is_noise = !period && one_in(4);
        if (one_in(2) && length > draft_size) length -= draft_size;
        length = MIN(length, MAX_DATA);
        for (u32 i = 0; i < length; i++)
            filler[i] = period ? draft[at + i % period] : is_noise ? 'a' + below(26) : byte;
        for (u32 i = one_in(2) ? below(period) : length; period > 2 && i < length; i += period)
            if (isalnum(filler[i])) filler[i] = 'a' + i / period % 26; /* as keys must differ */
        edit(at, 0, filler, period ? length / period * period : length);
        break;
    }
    case 10:
        if (rest) draft[at] = one_in(2) ? draft[at] ^ 1 << below(8) : draft[at] + below(5) - 2;
        break;
    case 12: { /* another number where one stands */
        char digits[24];
        for (u32 tries = 0; tries < 6 && !(at < draft_size && isdigit(draft[at])); tries++) at = below(draft_size + 1);
        while (at && isdigit(draft[at - 1])) at--;
        for (span = 0; at + span < draft_size && isdigit(draft[at + span]);) span++;
        edit(at, span, digits, sprintf(digits, "%ld", changed_number(&(Param){INTEGER, SIGNED, 8}, below(30))));
        break;
    }
    case 11:
        if (compared_text_count) {
            int which = below(compared_text_count);
            Bytes held = compared_texts[which], wanted = compared_texts[which ^ 1];
            u8 *found = held.size ? memmem(draft, draft_size, held.at, held.size) : NULL;
            edit(found ? found - draft : at, found ? held.size : 0, wanted.at, wanted.size);
            break;
        }
        /* fall through */
    default: comparison_count ? satisfy_comparison() : edit(at, 0, &byte, 1);
    }
}

static i64 element_at(const Param *param, const u8 *at) {
    i64 value = 0;
    memcpy(&value, at, param->size);
    if (!(param->flags & FLOATING)) return narrowed(value, param->size, param->flags & SIGNED);
    return param->size == 4 ? bits_of((union {
                                          u32 bits;
                                          float real;
                                      }){value}
                                          .real)
                            : value;
}

static void set_element(const Param *param, u8 *at, i64 value) {
    float real = real_of(value);
    memcpy(at, param->flags & FLOATING && param->size == 4 ? (void *)&real : &value, param->size);
}

static void change_elements(const Param *param) {
    u32 size = param->size, count = draft_size / size, at = below(count) * size, choice = count ? below(8) : 0;
    Param number = {INTEGER, param->flags & SIGNED, size};
    u8 element[8];
    set_element(param, element,
                param->flags & FLOATING
                    ? bits_of(new_real())
                    : fitted(&number, count && one_in(2) ? changed_number(&number, element_at(param, draft + at))
                                                         : new_number(&number)));
    if (choice < 2) edit(below(count + 1) * size, 0, element, size);
    else if (choice < 5) edit(at, size, element, size);
    else if (choice < 6) edit(at, size, NULL, 0);
    else
        for (u32 copies = one_in(4) ? some_length() : 1; copies-- && draft_size + size <= MAX_DATA;)
            edit(at, 0, draft + at, size);
}

static bool has_elements(const Param *param) { return param->role == BUFFER && param->size > 1; }

static Bytes changed_data(const Param *param, Bytes data) {
    draft_size = 0;
    edit(0, 0, data.at, data.size);
    for (int changes = 1 << below(one_in(2) ? 1 : 3); changes--;)
        has_elements(param) ? change_elements(param) : change_bytes(param);
    if (param->flags & UNSIZED && has_elements(param)) draft_size = MIN(draft_size, MAX(param->room, 1) * param->size);
    if (param->fixed) draft_size = MIN(draft_size, (u32)param->fixed * param->size);
    return scratch_copy(draft, draft_size);
}

static Bytes new_data(const Param *param) {
    Bytes data = {0};
    if (has_elements(param)) {
        for (int count = below(5); count--;) data = changed_data(param, data);
        return data;
    }
    u32 choice = below(10);
    if (choice < (param->text_count ? 7 : 4) && !(param->flags & OPAQUE && param->flags & UNSIZED))
        data = some_seed(param);
    else if (choice < 8) data = literal(ONE_OF(char *, "a", "b", "c", "a", "ab", "abc", "hello world", "1", ""));
    else data = some_word();
    return one_in(4) ? changed_data(param, data) : scratch_copy(data.at, MIN(data.size, MAX_DATA));
}

static bool has_data(const Param *param) {
    return param->role == BUFFER || param->role == TEXTS || param->role >= CALLBACK;
}
static bool has_capacity(const Param *param) {
    return param->role == BUFFER && !(param->flags & (READ_ONLY | TERMINATED | UNSIZED));
}
static u32 new_capacity(void) { return one_in(2) ? ONE_OF(u32, 16, 64, 256, 1024) : some_length(); }

static Argument new_value(const Param *param) {
    Argument argument = {0};
    if (param->role == INTEGER) argument.value = fitted(param, new_number(param));
    if (param->role == REAL) argument.value = fitted(param, bits_of(new_real()));
    if (param->role == CALLBACK && param->value_count)
        argument.value = param->values[one_in(4) ? below(param->value_count) : 0];
    if (param->role >= STREAM) argument.value = one_in(6) + AS_IT_IS * !one_in(3);
    if (has_capacity(param)) argument.value = new_capacity();
    bool is_empty = param->flags & OUTPUT ? param->role == CALLBACK || !one_in(12) : param->role >= STREAM && one_in(4);
    if (has_data(param) && !is_empty) argument.data = new_data(param);
    argument.is_odd = param->flags & NULLABLE && one_in(2);
    return argument;
}

static void change_value(const Param *param, Argument *argument) {
    if (param->role == INTEGER) argument->value = fitted(param, changed_number(param, argument->value));
    else if (has_capacity(param) && (!argument->data.size ? !one_in(8) : one_in(12)))
        *argument = (Argument){one_in(2) ? new_capacity() : MAX(argument->value + (i64)below(9) - 4, 0)};
    else if (has_data(param) && !(param->flags & OUTPUT && param->role == CALLBACK) && !one_in(8))
        argument->data = changed_data(param, argument->data);
    else *argument = new_value(param);
}
