/* Hangs, counted in steps. A long run is only called stuck if one loop goes round all through two windows of steps,
   and no comparison comes nearer to equality in the second than it did in the first. A loop that counts towards a
   bound, however far off, is thus never a hang, and nor is a deep search made of short loops. */

enum { WATCHED = 1 << 12, FIRST_VERDICT = 1 << 21, VERDICTS_TO_STOP = 4, LEAST_TRIPS = 100 };

static struct {
    int window; /* 0 before the first */
    u64 nearest[2][WATCHED];
    u8 restarted[WATCHED];
    u64 trips;
    uintptr_t loop;
} watch;

static inline void watch_distance(uintptr_t pc, u64 distance) {
    u64 *nearest = &watch.nearest[watch.window - 1][(u32)(pc * 0x9e3779b1u) >> 20];
    if (distance < *nearest) *nearest = distance;
}

static void watch_trip(int loop, u64 count, uintptr_t pc) {
    u8 *restarted = &watch.restarted[(u32)loop % WATCHED];
    if (count <= 1) *restarted = true, watch.trips *= watch.loop != pc;
    if (watch.window == 2 && !*restarted && count > watch.trips) watch.trips = count, watch.loop = pc;
}

static bool makes_progress(void) {
    for (int place = 0; place < WATCHED; place++)
        if (watch.nearest[1][place] < watch.nearest[0][place]) return true;
    return false;
}

/* The windows are the third and the last quarter of `limit`. Tells whether it was reached, with a verdict in `run`. */
static bool watch_until(u64 used, u64 limit) {
    if (used >= limit) {
        bool stuck = watch.window == 2 && watch.trips >= LEAST_TRIPS && !makes_progress();
        run->hang = stuck && !program.reads_clock && !slept_microseconds ? watch.loop - 1 : 0;
        watch.window = 0;
        return true;
    }
    if (watch.window == 0 && used >= limit / 2) {
        fill(watch.nearest, 0xff, sizeof watch.nearest), fill(watch.restarted, 0, sizeof watch.restarted);
        watch.window = 1, watch.trips = 0;
    } else if (watch.window == 1 && used >= limit - limit / 4) {
        watch.window = 2;
    }
    return false;
}

/* A plain run gets a verdict each time that its steps double. Tells whether enough in a row were bad. */
static bool is_stuck(u64 used) {
    static u64 limit = FIRST_VERDICT, verdicts;
    if (!watch_until(used, limit)) return false;
    limit *= 2;
    verdicts = run->hang ? verdicts + 1 : 0;
    return verdicts == VERDICTS_TO_STOP;
}
