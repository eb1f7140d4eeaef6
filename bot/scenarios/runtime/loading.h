/* Reading the job, which is numbers and hexadecimal text in the order below, and loading a version of the library. */

static FILE *job_file;

static i64 next_number(void) {
    long long number;
    if (fscanf(job_file, "%lld", &number) != 1) die("the job is cut short");
    return number;
}

static Bytes next_bytes(void) {
    u32 size = next_number();
    u8 *bytes = allocate(size, 1);
    for (u32 i = 0; i < size; i++)
        if (fscanf(job_file, "%2hhx", &bytes[i]) != 1) die("the job is cut short");
    return (Bytes){bytes, size};
}

#define READ_LIST(count, list, ...)                                                                                    \
    count = next_number();                                                                                             \
    list = allocate(count, sizeof *list);                                                                              \
    for (__typeof__(list) each = list, last = list + count; each < last; each++) __VA_ARGS__

static void read_param(Param *param) {
    param->role = next_number(), param->flags = next_number(), param->size = next_number();
    param->fixed = next_number(), param->partner = next_number(), param->type = next_number();
    param->accepts = next_number();
    READ_LIST(param->value_count, param->values, *each = next_number());
    READ_LIST(param->text_count, param->texts, *each = next_bytes());
}

static void read_operation(Operation *operation) {
    operation->arity = next_number(), operation->weight = next_number(), operation->length = next_number();
    operation->is_new = next_number();
    operation->is_entry = next_number();
    for (int i = 0; i <= operation->arity; i++) read_param(&operation->slots[i]);
    READ_LIST(operation->follower_count, operation->followers, *each = next_number());
}

static void read_hint(Hint *hint) {
    hint->operation = next_number();
    for (int i = 0; i < job.operations[hint->operation].arity; i++)
        hint->slots[i].given = next_number(), hint->slots[i].value = next_number(), hint->slots[i].data = next_bytes();
}

static void read_job(void) {
    if (!(job_file = fopen("job", "r"))) die("job");
    job.seed = next_number(), job.work = next_number(), job.patience = next_number();
    job.seconds = next_number() / 1000.0, job.has_base = next_number(), job.replaying = next_number();
    job.only_claims = next_number();
    READ_LIST(job.operation_count, job.operations, read_operation(each));
    job.type_count = next_number();
    for (Type *type = job.types; type < job.types + job.type_count; type++) {
        type->destructor = next_number(), type->is_text = next_number(), type->field_count = next_number();
        for (int i = 0; i < type->field_count; i++)
            type->fields[i].kind = next_number(), type->fields[i].size = next_number();
    }
    READ_LIST(job.claim_count, job.claims, (each->kind = next_number(), each->is_off = next_number()));
    READ_LIST(job.caller_count, job.callers, *each = next_bytes());
    READ_LIST(job.target_count, job.targets, each->name = (char *)next_bytes().at);
    READ_LIST(job.probe_count, job.probes, {
        each->target = next_number(), each->is_entry = next_number();
        each->is_test = next_number(), each->in_base = next_number();
        job.targets[each->target].has_lines |= !each->is_entry;
    });
    READ_LIST(job.seed_count, job.seeds, *each = next_bytes());
    READ_LIST(job.word_count, job.words, *each = next_bytes());
    READ_LIST(job.number_count, job.numbers, *each = next_number());
    READ_LIST(job.hint_count, job.hints, read_hint(each));
    READ_LIST(job.ignored_count, job.ignored, *each = next_number());
    fclose(job_file);
}

static int by_start(const void *left, const void *right) {
    return (((Symbol *)left)->start > ((Symbol *)right)->start) - (((Symbol *)left)->start < ((Symbol *)right)->start);
}

static void add_symbol(Side *side, const Elf64_Sym *symbol, const char *name, const Elf64_Shdr *section,
                       const char *section_name) {
    Symbol found = {side->origin + symbol->st_value, side->origin + symbol->st_value + symbol->st_size,
                    hash_bytes(name, strlen(name))};
    if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC && found.start >= side->code && found.end <= side->code_end) {
        side->functions[side->function_count++] = found;
        u8 nearness = FAR;
        for (int i = 0; i < job.caller_count; i++)
            if (!strcmp(name, (char *)job.callers[i].at)) nearness = CALLS_CHANGE;
        for (int i = 0; i < job.target_count; i++)
            if (!strcmp(name, job.targets[i].name)) nearness = CHANGED;
        memset(side->nearness + (found.start - side->code), nearness, symbol->st_size);
    }
    bool is_variable = !strcmp(section_name, ".data") || !strcmp(section_name, ".bss");
    if (ELF64_ST_TYPE(symbol->st_info) == STT_OBJECT && is_variable && strncmp(name, "__odr_asan", 10))
        side->variables[side->variable_count++] = found;
}

/* Its symbol table says where the functions are, and which variables to put back before each run. */
static void read_symbols(Side *side, const char *file) {
    int descriptor = open(file, O_RDONLY);
    const char *image = mmap(NULL, lseek(descriptor, 0, SEEK_END), PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (image == MAP_FAILED) die(file);
    close(descriptor);
    const Elf64_Ehdr *header = (const void *)image;
    const Elf64_Shdr *sections = (const void *)(image + header->e_shoff), *table = NULL;
    const char *section_names = image + sections[header->e_shstrndx].sh_offset;
    side->code = ~0ull;
    for (const Elf64_Shdr *section = sections; section < sections + header->e_shnum; section++) {
        if (section->sh_type == SHT_SYMTAB) table = section;
        if (!(section->sh_flags & SHF_EXECINSTR)) continue;
        side->code = MIN(side->code, side->origin + section->sh_addr);
        side->code_end = MAX(side->code_end, side->origin + section->sh_addr + section->sh_size);
    }
    if (!table) die("no symbol table");
    size_t count = table->sh_size / sizeof(Elf64_Sym);
    side->nearness = allocate(side->code_end - side->code, 1);
    side->functions = allocate(count, sizeof(Symbol));
    side->variables = allocate(count, sizeof(Symbol));
    for (const Elf64_Sym *symbol = (const void *)(image + table->sh_offset); count--; symbol++) {
        if (!symbol->st_size || symbol->st_shndx >= header->e_shnum) continue;
        const Elf64_Shdr *section = &sections[symbol->st_shndx];
        add_symbol(side, symbol, image + sections[table->sh_link].sh_offset + symbol->st_name, section,
                   section_names + section->sh_name);
    }
    qsort(side->functions, side->function_count, sizeof(Symbol), by_start);
}

static void load_side(Side *side, const char *file) {
    void *library = dlopen(file, RTLD_NOW | RTLD_LOCAL);
    struct link_map *map;
    if (!library || dlinfo(library, RTLD_DI_LINKMAP, &map)) die(dlerror());
    side->origin = map->l_addr;
    side->thunks = dlsym(library, "__fb_thunks");
    side->layouts = dlsym(library, "__fb_layouts");
    side->salt = side == &base ? 0x5bd1e995 : 0;
    read_symbols(side, file);
    size_t size = 0;
    for (int i = 0; i < side->variable_count; i++) size += side->variables[i].end - side->variables[i].start;
    u8 *to = side->first_values = allocate(size, 1);
    for (Symbol *variable = side->variables; variable < side->variables + side->variable_count; variable++)
        to = mempcpy(to, (void *)variable->start, variable->end - variable->start);
}

static void reset_variables(Side *side) {
    const u8 *from = side->first_values;
    for (Symbol *variable = side->variables; variable < side->variables + side->variable_count; variable++)
        memcpy((void *)variable->start, from, variable->end - variable->start), from += variable->end - variable->start;
    run->work += (from - side->first_values) / 64;
}

/* The same for a function in both versions. */
static u64 function_at(const Side *side, u64 address) {
    int low = 0, high = side->function_count;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(side->functions[middle].start <= address ? &low : &high) = middle;
    }
    return address ? side->functions[low].name : 0;
}
