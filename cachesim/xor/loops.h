/* The hot loops. kernel.c includes this once for each instruction set, having defined NAME, TARGET,
 * WIDTH (the bytes in a vector) and STREAM (a store that goes around the CPU's caches). */
#ifdef __GNUC__
typedef uint64_t NAME(vector) __attribute__((vector_size(WIDTH)));
#else
typedef uint64_t NAME(vector);
#endif

/* XOR `bytes` of each source at `at`, with the sum in registers. `bytes` is a constant multiple of WIDTH. */
TARGET INLINE void NAME(step)(uint8_t *out, const uintptr_t *from, const uintptr_t *ahead, int count,
                              int64_t at, int bytes, int stream) {
    NAME(vector) sum[128 / WIDTH] = {0}, next;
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
    if (stream && length >= SMIN) { /* only whole, aligned cache lines may be streamed */
        at = -(uintptr_t)out & 63;
        NAME(rest)(out, from, ahead, count, 0, at);
        for (; at + 128 <= length; at += 128) NAME(step)(out, from, ahead, count, at, 128, 1);
        if (at + 64 <= length) NAME(step)(out, from, ahead, count, at, 64, 1), at += 64;
    }
    for (; at + 128 <= length; at += 128) NAME(step)(out, from, ahead, count, at, 128, 0);
    NAME(rest)(out, from, ahead, count, at, length);
}

/* One round. Returns 0 at the first bad index. */
TARGET static int NAME(run)(const Job *shared) {
    const Job local = *shared, *job = &local; /* a copy that stores to the output cannot alias */
    const Groups *groups = &job->groups;
    const int64_t typical = MAX(1, job->out.length / MAX(1, groups->count));
    const int64_t lead = MAX(AHEAD / MAX(typical, 64), groups->terms / MAX(1, groups->count));
    int64_t position = job->first;
    for (int64_t group = packet_at(&job->out, position); position < job->last; group++) {
        int64_t offset = 0, length = locate(&job->out, group, &offset);
        if (length < 0 || offset > position || offset + length < position) return 0;
        const int64_t skip = position - offset, start = groups->starts[group], stop = groups->starts[group + 1];
        if (start < 0 || start > stop || stop > groups->terms) return 0;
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
            if (length <= 2 * FAR && term + lead < groups->terms) find_term(job, term + lead, ahead + count);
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
