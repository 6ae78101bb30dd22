/* The loops for packets of any length. kernel.c includes this once for each instruction set, having defined NAME,
 * TARGET, WIDTH (the bytes in a vector) and STREAM (a store that goes around the CPU's caches).
 *
 * `fetch`, `store`, `stream` and `bytes` are constants wherever they are passed on, so each use compiles to its
 * own loop. The work between two sums must be short: the processor then starts the next sum's loads while it waits. */
typedef uint64_t NAME(vector) VECTOR_OF(WIDTH);

TARGET INLINE NAME(vector) NAME(vector_at)(uintptr_t address) {
    NAME(vector) bytes;
    memcpy(&bytes, (const uint8_t *)address, WIDTH);
    return bytes;
}

#include "short.h"

#define LONGEST_STEP MIN(4 * LINE, 8 * WIDTH)

/* to[0:bytes] = the XOR of one or more sources at offset `at`, with the total in registers. As many bytes are
 * prefetched at `ahead[i] + at`. */
TARGET INLINE void NAME(step)(uint8_t *to, const uintptr_t *from, const uintptr_t *ahead, int64_t count, int64_t at,
                              int bytes, int stream, Fetch fetch) {
    NAME(vector) total[LONGEST_STEP / WIDTH];
    UNROLLED for (int line = 0; line < bytes; line += LINE) prefetch(ahead[0] + at + line, fetch);
    UNROLLED for (int v = 0; v < bytes / WIDTH; v++) total[v] = NAME(vector_at)(from[0] + at + v * WIDTH);
    for (int64_t i = 1; i < count; i++) {
        UNROLLED for (int line = 0; line < bytes; line += LINE) prefetch(ahead[i] + at + line, fetch);
        UNROLLED for (int v = 0; v < bytes / WIDTH; v++) total[v] ^= NAME(vector_at)(from[i] + at + v * WIDTH);
    }
    UNROLLED for (int v = 0; v < bytes / WIDTH; v++) {
        const NAME(vector) result = total[v]; /* only the copy needs an address, so `total` stays in registers */
        if (stream) STREAM(to + v * WIDTH, result);
        else memcpy(to + v * WIDTH, &result, WIDTH);
    }
}

/* The steps for the whole lines in bytes [at, stop). Returns where they end. */
TARGET INLINE int64_t NAME(lines)(uint8_t *out, const uintptr_t *from, const uintptr_t *ahead, int64_t count,
                                  int64_t at, int64_t stop, int stream, Fetch fetch) {
    const int bytes = fetch == FETCH_NEAR ? LINE : fetch == FETCH_FAR ? MAX(LINE, 4 * WIDTH) : LONGEST_STEP;
    for (; at + bytes <= stop; at += bytes) NAME(step)(out + at, from, ahead, count, at, bytes, stream, fetch);
    for (; at + LINE <= stop; at += LINE) NAME(step)(out + at, from, ahead, count, at, LINE, stream, fetch);
    return at;
}

/* out[0:length] = the XOR of one or more sources, for a length of at least LINE. Near its end, source i prefetches
 * the packet at `later[i]`. */
TARGET INLINE void NAME(combine)(uint8_t *out, const uintptr_t *from, uintptr_t *later, int64_t count, int64_t length,
                                 Store store, Seam *seam, Fetch fetch) {
    const int stream = store != STORE_CACHED;
    int64_t at = 0;
    if (store == STORE_SEAMS) { /* only whole, aligned cache lines can be streamed */
        at = -(uintptr_t)out % LINE;
        if (at && seam->end == out) {
            NAME(step)(seam->bytes + LINE, from, later, count, 0, LINE, 0, FETCH_NONE);
            const uintptr_t line = (uintptr_t)seam->bytes + at;
            NAME(step)(out + at - LINE, &line, &line, 1, 0, LINE, 1, FETCH_NONE);
            seam->end = NULL;
        } else {
            close_seam(seam);
            if (at) NAME(step)(out, from, later, count, 0, LINE, 0, FETCH_NONE);
        }
    }

    /* A copy has only one source, so it must run further ahead to keep as many lines on their way. */
    const int64_t distance = fetch == FETCH_NEAR && count > 1 ? NEAR_BYTES : FAR_BYTES;
    if (fetch != FETCH_NONE && length > (fetch == FETCH_NEAR ? distance + LINE : FAR_LEAD_BYTES)) {
        uintptr_t ahead[WAYS];
        for (int64_t i = 0; i < count; i++) ahead[i] = from[i] + distance;
        at = NAME(lines)(out, from, ahead, count, at, length - distance, stream, fetch);
        for (int64_t i = 0; i < count; i++) later[i] -= at;
    }
    at = NAME(lines)(out, from, later, count, at, length, stream, fetch);

    if (store == STORE_LINES || at == length) return;
    /* The last LINE bytes overlap the step before. */
    NAME(step)(stream ? seam->bytes : out + length - LINE, from, later, count, length - LINE, LINE, 0, fetch);
    if (stream) seam->end = out + length;
}

/* out[0:length] = the XOR of `count` sources, of which the first may be `out` itself. Any length will do. */
TARGET NOT_INLINE void NAME(combine_in_place)(uint8_t *out, const uintptr_t *from, const uintptr_t *ahead,
                                              int64_t count, int64_t length) {
    uint8_t end[LINE]; /* it overlaps the whole lines, so it is found before they change */
    if (length >= LINE) {
        NAME(step)(end, from, ahead, count, length - LINE, LINE, 0, FETCH_FAR);
        NAME(lines)(out, from, ahead, count, 0, length, 0, FETCH_FAR);
        memcpy(out + length - LINE, end, LINE);
        return;
    }
    int64_t at = 0;
    for (; at + 8 <= length; at += 8) {
        uint64_t total = 0;
        for (int64_t i = 0; i < count; i++) {
            uint64_t next;
            memcpy(&next, (const uint8_t *)from[i] + at, 8);
            total ^= next;
        }
        memcpy(out + at, &total, 8);
    }
    for (; at < length; at++) {
        uint8_t total = 0;
        for (int64_t i = 0; i < count; i++) total ^= ((const uint8_t *)from[i])[at];
        out[at] = total;
    }
}

/* Add the terms that `one_sum` left out: those that end before the output does, and those after the first WAYS.
 * The former are read one at a time, so they always prefetch as FETCH_FAR does. */
TARGET NOT_INLINE void NAME(add_left_out)(const Job *job, uint8_t *out, int64_t skip, int64_t length, int64_t start,
                                          int64_t stop, int64_t lead) {
    uintptr_t from[WAYS] = {(uintptr_t)out}, address = 0;
    int count = 1;
    int64_t long_terms = 0;
    for (int64_t term = start; term < stop; term++) {
        const int64_t available = find_term(job, term, &address) - skip;
        if (available < length) {
            const uintptr_t pair[2] = {(uintptr_t)out, address + skip};
            uintptr_t ahead[2] = {pair[0], pair[1] + FAR_BYTES};
            if (length <= FAR_LEAD_BYTES) find_term(job, term + lead, ahead + 1);
            if (available > 0) NAME(combine_in_place)(out, pair, ahead, 2, available);
        } else if (++long_terms > WAYS) {
            from[count++] = address + skip;
        }
        if (count == WAYS || (count > 1 && term == stop - 1)) {
            NAME(combine_in_place)(out, from, from, count, length);
            count = 1;
        }
    }
}

/* out[0:length] = bytes [skip, skip + length) of the XOR of terms [start, stop), of any lengths. 0 at a bad index. */
TARGET INLINE int NAME(one_sum)(const Job *job, uint8_t *out, int64_t skip, int64_t length, int64_t start,
                                int64_t stop, int64_t lead, Seam *seam, Fetch fetch) {
    uintptr_t from[WAYS], later[WAYS], address = 0;
    int64_t count = 0;
    int has_all = 1;
    for (int64_t term = start; term < stop; term++) {
        const int64_t available = find_term(job, term, &address);
        if (available < skip + length || count == WAYS) {
            if (available < 0) return 0;
            if (available > skip) has_all = 0;
            continue;
        }
        from[count] = later[count] = address + skip;
        if (fetch != FETCH_NONE) find_term(job, term + lead, later + count);
        count++;
    }
    if (!count) memset(out, 0, length);
    else if (length < LINE) NAME(combine_in_place)(out, from, from, count, length);
    else if (!job->stream || !has_all || length < STREAM_MIN)
        NAME(combine)(out, from, later, count, length, STORE_CACHED, seam, fetch);
    else NAME(combine)(out, from, later, count, length, STORE_SEAMS, seam, fetch);
    if (!has_all) NAME(add_left_out)(job, out, skip, length, start, stop, lead);
    return 1;
}

/* Do the sums from `sum` on, for as long as they and their terms are whole packets of one size, and return the first
 * that is not done. This is `one_sum` with less to find out. */
TARGET INLINE int64_t NAME(even_sums)(const Job *shared, int64_t sum, Store store, Seam *seam, Fetch fetch) {
    const Job job = *shared; /* a copy that stores to the output cannot alias */
    const int64_t size = job.out.size;
    const int64_t end = MIN(job.out.whole, job.last / size);
    const int64_t usual_lead = least_lead(&job, fetch);
    for (; sum < end; sum++) {
        int64_t start, stop;
        if (UNLIKELY(!find_sum(&job.sums, sum, &start, &stop) || start == stop || stop - start > WAYS)) break;
        const int64_t lead = lead_in(&job, start, stop, usual_lead);
        uintptr_t from[WAYS], later[WAYS];
        int64_t count = 0;
        do {
            const uint64_t lane = (uint32_t)job.sums.lanes[start + count];
            const uint64_t packet = (uint32_t)job.sums.packets[start + count];
            if (UNLIKELY(lane >= (uint64_t)job.width || packet >= job.lanes[lane].even)) return sum;
            from[count] = job.lanes[lane].data + packet * size;
            if (fetch != FETCH_NONE) later[count] = guess_even_address(&job, start + count + lead, size);
        } while (++count < stop - start);
        NAME(combine)((uint8_t *)job.out.data + sum * size, from, later, count, size, store, seam, fetch);
    }
    return sum;
}

/* Each of these is a function of its own, so that its loop has all the registers. */
#define EVEN_SUMS(name, store, fetch)                                                                                  \
    TARGET NOT_INLINE int64_t NAME(name)(const Job *job, int64_t sum, Seam *seam) {                                    \
        return NAME(even_sums)(job, sum, store, seam, fetch);                                                          \
    }
EVEN_SUMS(cached_near, STORE_CACHED, FETCH_NEAR)
EVEN_SUMS(cached_far, STORE_CACHED, FETCH_FAR)
EVEN_SUMS(cached_none, STORE_CACHED, FETCH_NONE)
EVEN_SUMS(lines_near, STORE_LINES, FETCH_NEAR)
EVEN_SUMS(lines_far, STORE_LINES, FETCH_FAR)
EVEN_SUMS(lines_none, STORE_LINES, FETCH_NONE)
EVEN_SUMS(seams_near, STORE_SEAMS, FETCH_NEAR)
EVEN_SUMS(seams_far, STORE_SEAMS, FETCH_FAR)
EVEN_SUMS(seams_none, STORE_SEAMS, FETCH_NONE)
#undef EVEN_SUMS

static int64_t (*const NAME(even_loops)[][FETCH_KINDS])(const Job *, int64_t, Seam *) = {
    [STORE_CACHED] = {NAME(cached_near), NAME(cached_far), NAME(cached_none)},
    [STORE_LINES] = {NAME(lines_near), NAME(lines_far), NAME(lines_none)},
    [STORE_SEAMS] = {NAME(seams_near), NAME(seams_far), NAME(seams_none)},
};

/* One round. Runs of tiny, of short and of even packets go to their own loops. Returns 0 at the first bad index. */
TARGET INLINE int NAME(all_sums)(const Job *job, Seam *seam, Fetch fetch) {
    const int64_t usual_lead = least_lead(job, fetch);
    const int64_t size = job->out.whole && job->is_even ? job->out.size : 0;
    Store store = (job->out.data | size) % LINE ? STORE_SEAMS : STORE_LINES;
    if (!job->stream || size < STREAM_MIN) store = STORE_CACHED;

    int64_t position = job->first;
    for (int64_t sum = packet_at(&job->out, position); position < job->last; sum++) {
        if (size >= TINY && position == sum * size) {
            const int is_short = size <= SHORT && store != STORE_SEAMS;
            sum = is_short ? NAME(short_sums)(job, sum) : NAME(even_loops)[store][fetch](job, sum, seam);
            position = sum * size;
        } else if (job->mean_bytes < TINY) {
            sum = tiny_sums(job, sum, &position);
        }
        if (position >= job->last) break;

        int64_t offset = 0, start, stop;
        const int64_t bytes = locate(&job->out, sum, &offset);
        if (bytes < 0 || offset > position || offset + bytes < position) return 0;
        if (!find_sum(&job->sums, sum, &start, &stop)) return 0;
        const int64_t length = MIN(offset + bytes, job->last) - position;
        uint8_t *out = (uint8_t *)(job->out.data + position);
        const int64_t lead = lead_in(job, start, stop, usual_lead);
        if (length && !NAME(one_sum)(job, out, position - offset, length, start, stop, lead, seam, fetch)) return 0;
        position += length;
    }
    return 1;
}

TARGET static int NAME(run)(const Job *job) {
    Seam seam = {0};
    int ok;
    if (job->fetch == FETCH_NEAR) ok = NAME(all_sums)(job, &seam, FETCH_NEAR);
    else if (job->fetch == FETCH_FAR) ok = NAME(all_sums)(job, &seam, FETCH_FAR);
    else ok = NAME(all_sums)(job, &seam, FETCH_NONE);
    close_seam(&seam);
    return ok;
}

#undef LONGEST_STEP
#undef NAME
#undef TARGET
#undef WIDTH
#undef STREAM
