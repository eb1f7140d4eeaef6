/* One line of JSON for each shrunk scenario, as it was really run, and one of totals. fuzzer.py reads them. */

#define SAY(...) fprintf(reports, __VA_ARGS__)
#define SAY_LIST(name, count, ...)                                                                                     \
    do {                                                                                                               \
        SAY("\"%s\":[", name);                                                                                         \
        for (int i = 0; i < (int)(count); i++) SAY("%s", i ? "," : ""), __VA_ARGS__;                                   \
        SAY("],");                                                                                                     \
    } while (0)

static void say_argument(const Step *shown, int slot, int place) {
    const Argument *argument = &shown->call->arguments[slot];
    const Param *param = &operation_of(shown->call)->slots[slot];
    bool is_result = slot == operation_of(shown->call)->arity;
    u32 size = is_result || !has_data(param) ? 0 : argument->data.size;
    if (param->role == BUFFER) size = MIN(size, shown->counts[slot] * param->size);
    SAY("{\"value\":%ld,\"is_odd\":%d,\"object\":%d,\"count\":%u,\"room\":%u,\"is_blank\":%d,\"is_blamed\":%d,\"data\":"
        "\"",
        is_result ? 0 : argument->value, !is_result && argument->is_odd, shown->objects[slot], shown->counts[slot],
        shown->rooms[slot], !!(param->flags & BLANK), place >= 0 && place < MAX_CALLS && blamed[place] >> slot & 1);
    for (u32 i = 0; i < size; i++) SAY("%02x", argument->data.at[i]);
    SAY("\"}");
}

static void say_seen(const Seen *seen, const Step *other) {
    u32 extent = seen->extent;
    for (int i = 0; other && i < other->seen_count; i++)
        if (other->seen[i].kind == seen->kind && other->seen[i].of == seen->of && other->seen[i].part == seen->part)
            extent = MAX(extent, other->seen[i].extent);
    SAY("{\"kind\":%d,\"of\":%d,\"part\":%d,\"extent\":%u,\"is_unknown\":%d}", seen->kind, seen->of, seen->part, extent,
        seen->is_unknown);
}

static void say_step(const Step *shown, const Run *other) {
    const Operation *operation = operation_of(shown->call);
    const Step *twin = NULL;
    for (int i = 0; other && i < other->step_count; i++)
        if (other->steps[i].call == shown->call) twin = &other->steps[i];
    SAY("{");
    SAY_LIST("arguments", operation->arity + 1,
             say_argument(shown, i, shown->call->id ? shown->call - smallest.calls : NONE));
    SAY_LIST("seen", shown->seen_count, say_seen(&shown->seen[i], twin));
    SAY("\"operation\":%d,\"repeats\":%d,\"counts_up\":%d,\"failing\":%d,\"rebound\":%d,\"result\":%ld,\"parts_ways\":%"
        "d}",
        shown->call->operation, shown->repeats, shown->call->counts_up, shown->is_starved ? shown->call->failing : 0,
        shown->rebound, (i64)shown->slots[operation->arity],
        twin && (shown->is_starved || twin->is_starved) && shown->succeeded && !twin->succeeded);
}

static void say_probes(const char *name, const Run *this, bool was_made) {
    SAY_LIST(name, was_made ? this->probe_count : 0, SAY("[%d,%lu]", this->probes[i].probe, this->probes[i].when));
}

/* `smallest` has just been judged. */
static void report(const Verdict *verdict, Ground ground, u64 signature) {
    const Fault *fault = &verdict->fault;
    const Run *shown = verdict->change == FIXED ? &before : &after, *other = !has_both         ? NULL
                                                                             : shown == &after ? &before
                                                                                               : &after;
    int last = fault->kind == LEAK ? shown->step_count - 1 : fault->step;
    if (fault->where == IN_BRANCH) last = MAX(last, after.differs_at); /* where it shows */
    SAY("{");
    SAY_LIST("steps", last + 1, say_step(&shown->steps[i], other));
    SAY_LIST("frames", fault->frame_count, SAY("%lu", fault->frames[i] - shown->side->origin));
    SAY_LIST("like_faults", like_fault_count, SAY("%lu", like_faults[i] - sound->origin));
    say_probes("head_probes", &after, true);
    say_probes("base_probes", &before, has_both);
    SAY("\"change\":%d,\"ground\":%d,\"signature\":%ld,\"kind\":%d,\"where\":%d,\"step\":%d,\"claim\":%d,\"is_write\":%"
        "d,"
        "\"is_doubtful\":%d,\"size\":%ld,\"offset\":%ld,\"extent\":%ld,\"slot\":%d,\"culprit\":%d,\"differing\":%d}\n",
        verdict->change, ground, (i64)signature, fault->kind, fault->where, fault->step, fault->claim, fault->is_write,
        fault->is_doubtful, fault->bytes, fault->offset, fault->extent, fault->block_slot, verdict->culprit,
        after.differing);
    fflush(reports);
}

static u64 runs_made, faulty_runs, differing_runs, regressing_runs;
static bool is_exhausted; /* it stopped because nothing new turned up */
static bool is_broken[MAX_CLAIMS];
static int corpus_count;

static void report_totals(void) {
    SAY("{");
    SAY_LIST("probes", job.probe_count, SAY("[%lu,%lu]", job.probes[i].runs, job.probes[i].clean_runs));
    SAY_LIST("targets", job.target_count, SAY("%lu", job.targets[i].runs));
    SAY_LIST("claims", job.claim_count, SAY("[%lu,%d]", job.claims[i].reached, is_broken[i]));
    SAY("\"refused\":\"%s\",\"refusals\":%lu,\"differing_runs\":%lu,\"regressing_runs\":%lu,\"faulty_share\":%f,"
        "\"kept\":%d,\"work\":%lu,\"is_exhausted\":%d,\"runs\":%lu}\n",
        refused ?: "", refusals, differing_runs, regressing_runs, faulty_runs / (runs_made + 1.0), corpus_count,
        work_done, is_exhausted, (u64)stamp);
}
