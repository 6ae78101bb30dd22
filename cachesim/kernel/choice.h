/* Which way to prefetch is the fastest depends on the processor, the packets, and where the bytes are. So long calls
 * measure it while they work. In a cycle, each way has a short, timed turn, and then the best has a long one.
 * No byte is XORed twice, and every way gives the same bytes. */

#define TIMED_BYTES (256 << 10) /* the input of a timed turn */
#define LONG_TURN 96            /* a long turn has up to this many times as much */
#define REMEMBERED 8            /* about so many cycles decide which way is the best */

/* All zeros is a choice that has measured nothing. */
typedef struct {
    double slowness[FETCH_KINDS]; /* the mean of how much longer each way took than the fastest in its cycle */
    int64_t ticks[FETCH_KINDS];   /* in this cycle */
    int64_t cycles;
    int turn;     /* the first FETCH_KINDS turns are the timed ones */
    int64_t done; /* bytes of input in this turn */
} Choice;

INLINE Fetch best_fetch(const Choice *choice) {
    Fetch best = FETCH_FAR;
    for (int fetch = 0; fetch < FETCH_KINDS; fetch++)
        if (choice->slowness[fetch] < choice->slowness[best]) best = fetch;
    return best;
}

/* The way for this turn. The order changes with each cycle, because a turn gains from the prefetches before it. */
INLINE Fetch next_fetch(const Choice *choice) {
    return choice->turn < FETCH_KINDS ? (Fetch)((choice->turn + choice->cycles) % FETCH_KINDS) : best_fetch(choice);
}

/* The bytes of input that are left in this turn. The first cycles are short, so that the choice is soon a good one. */
INLINE int64_t left_in_turn(const Choice *choice) {
    const int64_t length = choice->turn < FETCH_KINDS ? 1 : MIN(LONG_TURN, 4 * choice->cycles);
    return length * TIMED_BYTES - choice->done;
}

static void end_cycle(Choice *choice) {
    int64_t fastest = INT64_MAX;
    for (int fetch = 0; fetch < FETCH_KINDS; fetch++) fastest = MAX(1, MIN(fastest, choice->ticks[fetch]));
    choice->cycles++;
    for (int fetch = 0; fetch < FETCH_KINDS; fetch++) {
        /* A turn in which the system ran another program must not outweigh many others. */
        const double slowness = MIN(0.5, (double)choice->ticks[fetch] / fastest - 1);
        choice->slowness[fetch] += (slowness - choice->slowness[fetch]) / MIN(choice->cycles, REMEMBERED);
        choice->ticks[fetch] = 0;
    }
}

/* Note that the way of `next_fetch` took `ticks` for `bytes` of input. */
static void record(Choice *choice, int64_t bytes, int64_t ticks) {
    if (choice->turn < FETCH_KINDS) choice->ticks[next_fetch(choice)] += MAX(0, ticks);
    choice->done += bytes;
    if (left_in_turn(choice) > 0) return;
    choice->done = 0;
    choice->turn = (choice->turn + 1) % (FETCH_KINDS + 1);
    if (choice->turn == FETCH_KINDS) end_cycle(choice);
}
