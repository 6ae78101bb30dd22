/* The hot loops. kernel.c includes this once for each instruction set, having defined NAME, TARGET,
 * WIDTH (the bytes in a vector) and STREAM (a store that goes around the CPU's caches). */
typedef uint64_t NAME(vector) VECTOR_OF(WIDTH);

/* XOR `bytes` of each source at `at`, with the sum in registers. `bytes` is a constant multiple of WIDTH. */
TARGET INLINE void NAME(step)(uint8_t *out, const uintptr_t *from, const uintptr_t *ahead, int count,
                              int64_t at, int bytes, int stream) {
    NAME(vector) sum[STEP / WIDTH] = {0}, next;
    for (int i = 0; i < count; i++) {
        for (int line = 0; line < bytes; line += 64) PREFETCH(ahead[i] + at + line);
        for (int v = 0; v < bytes / WIDTH; v++) {
            memcpy(&next, (const uint8_t *)from[i] + at + v * WIDTH, WIDTH);
            sum[v] ^= next;
        }
    }
    for (int v = 0; v < bytes / WIDTH; v++) {
        if (stream) STREAM(out + at + v * WIDTH, sum[v]);
        else memcpy(out + at + v * WIDTH, sum + v, WIDTH);
    }
}

/* The same for bytes [at, stop), of any length. */
TARGET INLINE void NAME(rest)(uint8_t *out, const uintptr_t *from, const uintptr_t *ahead, int count,
                              int64_t at, int64_t stop) {
    for (; at + WIDTH <= stop; at += WIDTH) NAME(step)(out, from, ahead, count, at, WIDTH, 0);
    if (at < stop)
        for (int i = 0; i < count; i++) PREFETCH(ahead[i] + at);
    for (; at + 8 <= stop; at += 8) {
        uint64_t sum = 0, next;
        for (int i = 0; i < count; i++) memcpy(&next, (const uint8_t *)from[i] + at, 8), sum ^= next;
        memcpy(out + at, &sum, 8);
    }
    for (; at < stop; at++) {
        uint8_t sum = 0;
        for (int i = 0; i < count; i++) sum ^= ((const uint8_t *)from[i])[at];
        out[at] = sum;
    }
}

/* out[0:length] = the XOR of `count` sources, which may include `out` itself. */
TARGET INLINE void NAME(combine)(uint8_t *out, const uintptr_t *from, const uintptr_t *ahead, int count,
                                 int64_t length, int stream) {
    int64_t at = 0;
    if (stream && length >= STREAM_MIN) { /* only whole, aligned cache lines may be streamed */
        at = -(uintptr_t)out & 63;
        NAME(rest)(out, from, ahead, count, 0, at);
        for (; at + STEP <= length; at += STEP) NAME(step)(out, from, ahead, count, at, STEP, 1);
        for (; at + 64 <= length; at += 64) NAME(step)(out, from, ahead, count, at, 64, 1);
    }
    for (; at + STEP <= length; at += STEP) NAME(step)(out, from, ahead, count, at, STEP, 0);
    NAME(rest)(out, from, ahead, count, at, length);
}

/* Sums from `sum` on, for as long as they and their terms are whole packets of `size` bytes. Returns the
 * first sum that is not done. With packets this short, the bookkeeping of run() would cost more than the XOR.
 * A packet is `piece` bytes, a constant, or else `two` such pieces that overlap. */
TARGET INLINE int64_t NAME(sprint)(const Job *job, int64_t entry, int64_t size, int piece, int two, int stream) {
    const Sums *sums = &job->sums;
    const int64_t end = MIN(job->out.whole, job->last / size);
    for (; entry < end; entry++) {
        int64_t term = sums->starts[entry], stop = sums->starts[entry + 1];
        if (term < 0 || term > stop || stop > sums->terms) break;
        const int64_t lead = stop + LEAD <= sums->terms ? LEAD : 0;
        NAME(vector) wide[2][64 / WIDTH] = {0}, next;
        Narrow narrow[2][32 / sizeof(Narrow)] = {0}, little;
        for (; term < stop; term++) {
            uint64_t lane = (uint32_t)sums->lanes[term + lead], packet = (uint32_t)sums->packets[term + lead];
            if (lane < (uint64_t)job->width) PREFETCH(job->lanes[lane].data + packet * size + two * (size - 1));
            lane = (uint32_t)sums->lanes[term], packet = (uint32_t)sums->packets[term];
            if (lane >= (uint64_t)job->width || packet >= job->lanes[lane].even) return entry;
            for (int half = 0; half <= two; half++) {
                const uint8_t *from = (const uint8_t *)job->lanes[lane].data + packet * size + half * (size - piece);
                for (int v = 0; piece == 64 && v < 64 / WIDTH; v++)
                    memcpy(&next, from + v * WIDTH, WIDTH), wide[half][v] ^= next;
                for (size_t v = 0; piece < 64 && v < piece / sizeof little; v++)
                    memcpy(&little, from + v * sizeof little, sizeof little), narrow[half][v] ^= little;
            }
        }
        for (int half = 0; half <= two; half++) {
            uint8_t *out = (uint8_t *)job->out.data + entry * size + half * (size - piece);
            for (int v = 0; piece == 64 && v < 64 / WIDTH; v++) {
                if (stream) STREAM(out + v * WIDTH, wide[half][v]);
                else memcpy(out + v * WIDTH, &wide[half][v], WIDTH);
            }
            for (size_t v = 0; piece < 64 && v < piece / sizeof little; v++)
                memcpy(out + v * sizeof little, &narrow[half][v], sizeof little);
        }
    }
    return entry;
}

/* sprint() for packets of 16 to 128 bytes. */
TARGET static int64_t NAME(short_sums)(const Job *shared, int64_t entry) {
    const Job local = *shared, *job = &local;
    const int64_t size = job->out.size;
    if (size == 64) return NAME(sprint)(job, entry, 64, 64, 0, job->stream && job->out.data % 64 == 0);
    if (size > 64) return NAME(sprint)(job, entry, size, 64, 1, 0);
    if (size > 32) return NAME(sprint)(job, entry, size, 32, 1, 0);
    return NAME(sprint)(job, entry, size, 16, 1, 0);
}

/* One round. Returns 0 at the first bad index. */
TARGET static int NAME(run)(const Job *shared) {
    const Job local = *shared, *job = &local; /* a copy that stores to the output cannot alias */
    const Sums *sums = &job->sums;
    const int64_t typical = MAX(1, job->out.length / MAX(1, sums->count));
    const int64_t lead = MAX(SHORT / MAX(typical, 64), sums->terms / MAX(1, sums->count));
    const int sprints = job->out.whole && job->out.size >= 16 && job->out.size <= 128;
    int64_t position = job->first;
    for (int64_t entry = packet_at(&job->out, position); position < job->last; entry++) {
        if (sprints && position == entry * job->out.size) {
            entry = NAME(short_sums)(shared, entry);
            if ((position = entry * job->out.size) >= job->last) break;
        }
        int64_t offset = 0, length = locate(&job->out, entry, &offset);
        if (length < 0 || offset > position || offset + length < position) return 0;
        const int64_t skip = position - offset, start = sums->starts[entry], stop = sums->starts[entry + 1];
        if (start < 0 || start > stop || stop > sums->terms) return 0;
        length = MIN(offset + length, job->last) - position;

        uint8_t *out = (uint8_t *)(job->out.data + position);
        uintptr_t from[WAYS], ahead[WAYS], address = 0;
        int count = 0, ragged = 0;
        for (int64_t term = start; term < stop; term++) {
            int64_t available = find_term(job, term, &address);
            if (available < skip + length) {
                if (available < 0) return 0;
                ragged = 1;
                continue;
            }
            if (count == WAYS) {
                NAME(combine)(out, from, ahead, count, length, 0);
                from[0] = ahead[0] = (uintptr_t)out;
                count = 1;
            }
            /* A long packet fetches its own next bytes, and a short one those of a later term. */
            from[count] = address + skip;
            ahead[count] = from[count] + FAR;
            if (length <= SHORT && term + lead < sums->terms) find_term(job, term + lead, ahead + count);
            count++;
        }
        NAME(combine)(out, from, ahead, count, length, job->stream && !ragged);

        for (int64_t term = start; ragged && term < stop; term++) { /* packets that end early */
            int64_t available = find_term(job, term, &address) - skip;
            from[0] = (uintptr_t)out;
            from[1] = address + skip;
            if (available > 0 && available < length) NAME(rest)(out, from, from, 2, 0, available);
        }
        position += length;
    }
    return 1;
}

#undef NAME
#undef TARGET
#undef WIDTH
#undef STREAM
