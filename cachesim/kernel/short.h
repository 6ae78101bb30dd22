/* Packets of 16 to 256 bytes, where the bookkeeping of loops.h would cost more than the XOR. loops.h includes this. */

/* STREAM, to an address that is aligned only for a Narrow. */
TARGET INLINE void NAME(stream_in_parts)(uint8_t *out, NAME(vector) value) {
    for (size_t at = 0; at < WIDTH; at += sizeof(Narrow)) {
        Narrow part;
        memcpy(&part, (const uint8_t *)&value + at, sizeof part);
        STREAM_NARROW(out + at, part);
    }
}

/* Do the sums from `sum` on, for as long as they and their terms are whole packets of `size` bytes, and return the
 * first that is not done. A packet is `pieces` (1 or 2) runs of `piece` bytes, which overlap if they must.
 * These two, `store` and `fetch` are constants, so the inner loops unroll and the total stays in registers. */
TARGET INLINE int64_t NAME(sums_in_pieces)(const Job *job, int64_t sum, int64_t size, int piece, int pieces,
                                           Store store, Fetch fetch) {
    const Sums *sums = &job->sums;
    const int64_t end = MIN(job->out.whole, job->last / size);
    const int wide_count = piece >= LINE ? piece / WIDTH : 0;
    const int narrow_count = piece < LINE ? piece / (int)sizeof(Narrow) : 0;
    const int lines = piece > LINE ? SHORT / LINE : 1; /* that a term prefetches */
    const int usual_lead = piece > LINE ? SHORT_LEAD / 2 : SHORT_LEAD;
    for (; sum < end; sum++) {
        int64_t term, stop;
        if (!find_sum(sums, sum, &term, &stop)) break;
        const int64_t lead = stop + usual_lead <= sums->terms ? usual_lead : 0;
        NAME(vector) wide[2][SHORT / 2 / WIDTH] = {0};
        Narrow narrow[2][32 / sizeof(Narrow)] = {0};
        for (; term < stop; term++) {
            const uintptr_t later_end = guess_even_address(job, term + lead, size) + (pieces - 1) * (size - 1);
            for (int line = 0; line < lines; line++) prefetch(later_end - line * LINE, fetch);
            const uint64_t lane = (uint32_t)sums->lanes[term];
            const uint64_t packet = (uint32_t)sums->packets[term];
            if (lane >= (uint64_t)job->width || packet >= job->lanes[lane].even) return sum;
            for (int p = 0; p < pieces; p++) {
                const uint8_t *from = (const uint8_t *)job->lanes[lane].data + packet * size + p * (size - piece);
                for (int v = 0; v < wide_count; v++) {
                    NAME(vector) bytes;
                    memcpy(&bytes, from + v * WIDTH, WIDTH);
                    wide[p][v] ^= bytes;
                }
                for (int v = 0; v < narrow_count; v++) {
                    Narrow bytes;
                    memcpy(&bytes, from + v * sizeof bytes, sizeof bytes);
                    narrow[p][v] ^= bytes;
                }
            }
        }
        for (int p = 0; p < pieces; p++) {
            uint8_t *out = (uint8_t *)job->out.data + sum * size + p * (size - piece);
            for (int v = 0; v < wide_count; v++) {
                const NAME(vector) result = wide[p][v];
                if (store == STORE_LINES) STREAM(out + v * WIDTH, result);
                else if (store == STORE_NARROW) NAME(stream_in_parts)(out + v * WIDTH, result);
                else memcpy(out + v * WIDTH, &result, WIDTH);
            }
            for (int v = 0; v < narrow_count; v++) memcpy(out + v * sizeof(Narrow), &narrow[p][v], sizeof(Narrow));
        }
    }
    return sum;
}

/* The caller keeps streamed packets of 256 bytes for itself, unless they start on cache lines. */
TARGET static int64_t NAME(short_sums)(const Job *shared, int64_t sum) {
    const Job job = *shared; /* a copy that stores to the output cannot alias */
    const int64_t size = job.out.size;
    if (size == 64 && job.stream) {
        if (job.fetch == FETCH_NEAR && job.out.data % sizeof(Narrow) == 0)
            return NAME(sums_in_pieces)(&job, sum, 64, 64, 1, STORE_NARROW, FETCH_NEAR);
        if (job.out.data % LINE == 0) return NAME(sums_in_pieces)(&job, sum, 64, 64, 1, STORE_LINES, FETCH_FAR);
    }
    if (size == 64) return NAME(sums_in_pieces)(&job, sum, 64, 64, 1, STORE_CACHED, FETCH_FAR);
    if (size == 256 && job.stream) return NAME(sums_in_pieces)(&job, sum, 256, 128, 2, STORE_LINES, FETCH_FAR);
    if (size > 128) return NAME(sums_in_pieces)(&job, sum, size, 128, 2, STORE_CACHED, FETCH_FAR);
    if (size > 64) return NAME(sums_in_pieces)(&job, sum, size, 64, 2, STORE_CACHED, FETCH_FAR);
    if (size > 32) return NAME(sums_in_pieces)(&job, sum, size, 32, 2, STORE_CACHED, FETCH_FAR);
    return NAME(sums_in_pieces)(&job, sum, size, 16, 2, STORE_CACHED, FETCH_FAR);
}
