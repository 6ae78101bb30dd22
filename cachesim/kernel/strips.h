/* Strips and sums as C sees them (strips.py describes both), and how a packet is found and checked. */

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define NOT_INLINE static __attribute__((noinline))
#define PREFETCH(address) __builtin_prefetch((const void *)(address))
#define PREFETCH_ONCE(address) __builtin_prefetch((const void *)(address), 0, 0) /* not kept after its use */
#define VECTOR_OF(bytes) __attribute__((vector_size(bytes)))
#define UNROLLED _Pragma("GCC unroll 8")
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#else
#define INLINE static __forceinline
#define NOT_INLINE static
#define PREFETCH(address) ((void)(address))
#define PREFETCH_ONCE(address) ((void)(address))
#define VECTOR_OF(bytes) /* a plain word */
#define UNROLLED
#define UNLIKELY(condition) (condition)
#endif
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#define LINE 64   /* the bytes in a cache line */
#define TINY 16   /* tiny.h takes packets shorter than this, and reads this many bytes at a time */
#define SHORT 256 /* short.h takes packets up to this long */

typedef uint64_t Narrow VECTOR_OF(16); /* a vector that every processor has */

/* A store of a Narrow that goes around the CPU's caches. The processor joins those that fill a cache line. */
#ifdef X86
#define STREAM_NARROW(to, value) _mm_stream_si128((__m128i *)(to), (__m128i)(value))
#else
#define STREAM_NARROW(to, value) memcpy(to, &(value), sizeof(Narrow))
#endif

/* One row of Strips.table, not yet checked. */
typedef struct {
    int64_t buffer, start, length, size, count, edge;
} Row;

typedef struct {
    Py_buffer *buffers, table, edges;
    Py_buffer picks; /* if it has an object, these are the numbers of the table's rows that are meant */
    Py_ssize_t held; /* how many of the buffers */
} Strips;

typedef struct {
    const int64_t *starts;
    const int32_t *lanes, *packets;
    int64_t count, terms;
} Sums;

/* A checked Row. The three counts of leading packets let a loop check a term with one comparison. */
typedef struct {
    uintptr_t data;
    int64_t size, length, count;
    const int64_t *edges; /* NULL if packets have `size` bytes each */
    int64_t whole;        /* packets that have all `size` bytes */
    uint64_t even;        /* whole packets, if `size` is also the output's */
    uint64_t roomy;       /* whole, tiny packets from whose start TINY bytes lie inside the buffer */
} Lane;

/* How the loops fetch bytes before they need them. backend.py describes each way. */
typedef enum { FETCH_NEAR, FETCH_FAR, FETCH_NONE, FETCH_KINDS } Fetch;

INLINE void prefetch(uintptr_t address, Fetch fetch) {
    if (fetch == FETCH_NEAR) PREFETCH_ONCE(address);
    if (fetch == FETCH_FAR) PREFETCH(address);
}

/* How a loop stores: through the CPU's caches, or around them. That is by whole cache lines if the packets start and
 * end on them. Otherwise loops.h joins the packets at a Seam, and short.h stores narrow vectors. */
typedef enum { STORE_CACHED, STORE_LINES, STORE_SEAMS, STORE_NARROW } Store;

/* A cache line that two streamed packets share. The end of the first waits here for the start of the second, so that
 * the line is streamed whole and is never read. */
typedef struct {
    uint8_t bytes[2 * LINE]; /* the last LINE bytes of one packet, and then the first LINE bytes of the next */
    uint8_t *end;            /* where the waiting packet ends in the output, or NULL if none waits */
} Seam;

/* Store the end that waits, because no streamed packet follows it. */
INLINE void close_seam(Seam *seam) {
    if (seam->end) memcpy(seam->end - LINE, seam->bytes, LINE);
    seam->end = NULL;
}

/* One round: bytes [first, last) of `out`, from `width` lanes. */
typedef struct {
    Lane out, *lanes;
    int64_t width, first, last;
    int64_t mean_bytes, mean_terms; /* of a sum */
    Sums sums;
    int is_even;                    /* whether all lanes have packets of the output's size */
    int stream;                     /* whether stores go around the CPU's caches */
    int fetch;
    const uint8_t *weights; /* one for each term, or NULL for plain XOR */
} Job;

/* The length of a packet and its offset in the lane, or -1 if there is no such packet. */
INLINE int64_t locate(const Lane *lane, int64_t packet, int64_t *offset) {
    if ((uint64_t)packet < (uint64_t)lane->whole) {
        *offset = packet * lane->size;
        return lane->size;
    }
    if (packet < 0 || packet >= lane->count) return -1;
    if (!lane->edges) { /* one short packet follows the whole ones, and the rest are empty */
        *offset = packet == lane->whole ? packet * lane->size : lane->length;
        return lane->size ? lane->length - *offset : 0;
    }
    const int64_t low = lane->edges[packet];
    const int64_t high = lane->edges[packet + 1];
    *offset = low;
    return 0 <= low && low <= high && high <= lane->length ? high - low : -1;
}

/* The length of a term's packet and its address, or -1. */
INLINE int64_t find_term(const Job *job, int64_t term, uintptr_t *address) {
    const int64_t lane = job->sums.lanes[term];
    if ((uint64_t)lane >= (uint64_t)job->width) return -1;
    int64_t offset = 0;
    const int64_t length = locate(job->lanes + lane, job->sums.packets[term], &offset);
    *address = job->lanes[lane].data + (uintptr_t)offset;
    return length;
}

/* Where a term's packet is, if its lane has packets of `size` bytes. A prefetch is harmless at any address. */
INLINE uintptr_t guess_even_address(const Job *job, int64_t term, int64_t size) {
    const uint64_t lane = (uint32_t)job->sums.lanes[term];
    if (UNLIKELY(lane >= (uint64_t)job->width)) return 0;
    return job->lanes[lane].data + (uint32_t)job->sums.packets[term] * (uint64_t)size;
}

/* The terms [start, stop) of a sum. Returns 0 if they do not exist. */
INLINE int find_sum(const Sums *sums, int64_t sum, int64_t *start, int64_t *stop) {
    *start = sums->starts[sum];
    *stop = sums->starts[sum + 1];
    return 0 <= *start && *start <= *stop && *stop <= sums->terms;
}

/* The packet that holds a byte. */
static int64_t packet_at(const Lane *lane, int64_t position) {
    if (!lane->edges) return lane->size ? position / lane->size : lane->count;
    int64_t low = 0, high = lane->count;
    while (low < high) {
        const int64_t middle = low + (high - low) / 2;
        if (lane->edges[middle + 1] <= position) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* The names of the attributes of a Strips and of a Sums, made once. */
static PyObject *buffers_name, *table_name, *edges_name, *sums_names[3];

static int name_parts(void) {
    buffers_name = PyUnicode_InternFromString("buffers");
    table_name = PyUnicode_InternFromString("table");
    edges_name = PyUnicode_InternFromString("edges");
    sums_names[0] = PyUnicode_InternFromString("starts");
    sums_names[1] = PyUnicode_InternFromString("lanes");
    sums_names[2] = PyUnicode_InternFromString("packets");
    return buffers_name && table_name && edges_name && sums_names[0] && sums_names[1] && sums_names[2];
}

static int hold_array(PyObject *given, PyObject *name, Py_buffer *view) {
    PyObject *array = PyObject_GetAttr(given, name);
    const int ok = array && !PyObject_GetBuffer(array, view, PyBUF_SIMPLE);
    Py_XDECREF(array);
    return ok;
}

/* Hold the arrays of a Strips, or of a pair that `Strips.pick` made. Call release() whether or not this succeeds. */
static int hold(PyObject *given, Strips *strips, int flags) {
    if (PyTuple_Check(given)) {
        PyObject *picks = PyTuple_GetItem(given, 1);
        if (!picks || PyObject_GetBuffer(picks, &strips->picks, PyBUF_SIMPLE)) return 0;
        given = PyTuple_GetItem(given, 0);
    }
    if (!hold_array(given, table_name, &strips->table) || !hold_array(given, edges_name, &strips->edges)) return 0;
    PyObject *listed = PyObject_GetAttr(given, buffers_name);
    PyObject *buffers = listed ? PySequence_Tuple(listed) : NULL;
    Py_XDECREF(listed);
    if (!buffers) return 0;
    const Py_ssize_t count = PyTuple_Size(buffers);
    strips->buffers = PyMem_Malloc((count + 1) * sizeof(Py_buffer));
    if (!strips->buffers) PyErr_NoMemory();
    while (strips->buffers && strips->held < count &&
           !PyObject_GetBuffer(PyTuple_GetItem(buffers, strips->held), strips->buffers + strips->held, flags))
        strips->held++;
    Py_DECREF(buffers);
    return strips->buffers && strips->held == count;
}

static void release(Strips *strips) {
    for (Py_ssize_t i = 0; i < strips->held; i++) PyBuffer_Release(strips->buffers + i);
    PyMem_Free(strips->buffers);
    PyBuffer_Release(&strips->table);
    PyBuffer_Release(&strips->edges);
    PyBuffer_Release(&strips->picks);
}

static int64_t row_count(const Strips *strips) {
    return strips->picks.obj ? strips->picks.len / 8 : strips->table.len / (Py_ssize_t)sizeof(Row);
}

/* Copy the row of strip `index`. Returns 0 if a pick is not in the table. As in NumPy, -1 picks the last row. */
static int find_row(const Strips *strips, int64_t index, Row *row) {
    const int64_t rows = strips->table.len / (Py_ssize_t)sizeof(Row);
    if (strips->picks.obj) index = ((const int64_t *)strips->picks.buf)[index];
    if (index < 0) index += rows;
    if (index < 0 || index >= rows) return 0;
    *row = ((const Row *)strips->table.buf)[index];
    return 1;
}

/* Check one strip, of which only bytes [first, last) need to exist. */
static int open_lane(const Strips *strips, int64_t index, int64_t first, int64_t last, Lane *lane) {
    Row row;
    if (!find_row(strips, index, &row)) return 0;
    const int64_t huge = (int64_t)1 << 60; /* sums of two such numbers cannot overflow */
    if (row.buffer < 0 || row.buffer >= strips->held || row.size < 0 || row.count < 0) return 0;
    if (row.length < 0 || row.length > huge || row.start < -huge || row.start > huge) return 0;
    const Py_buffer *buffer = strips->buffers + row.buffer;
    last = MIN(last, row.length);
    if (first < last && (row.start + first < 0 || row.start + last > buffer->len)) return 0;

    const uintptr_t data = (uintptr_t)buffer->buf + (uintptr_t)row.start;
    *lane = (Lane){.data = data, .size = row.size, .length = row.length, .count = row.count};
    if (row.edge >= 0) {
        if (row.count >= strips->edges.len / 8 - row.edge) return 0;
        lane->edges = (const int64_t *)strips->edges.buf + row.edge;
    } else if (row.size) {
        lane->whole = MIN(row.count, row.length / row.size);
        if (row.size <= TINY) {
            const int64_t spare = buffer->len - row.start - row.length; /* bytes of the buffer after the strip */
            const int64_t cramped = spare >= TINY ? 0 : (TINY - 1) / row.size;
            lane->roomy = MIN(MAX(0, lane->whole - cramped), INT32_MAX);
        }
    }
    return 1;
}

/* Hold the (starts, lanes, packets) of a Sums. `arrays` must be zeroed, and released whether or not this succeeds. */
static int hold_sums(PyObject *given, Py_buffer arrays[3]) {
    for (int i = 0; i < 3; i++)
        if (!hold_array(given, sums_names[i], arrays + i)) return 0;
    return 1;
}

/* Take the (starts, lanes, packets) of a Sums. */
static int open_sums(const Py_buffer arrays[3], Sums *sums) {
    sums->starts = arrays[0].buf;
    sums->lanes = arrays[1].buf;
    sums->packets = arrays[2].buf;
    sums->count = arrays[0].len / 8 - 1;
    sums->terms = arrays[1].len / 4;
    return sums->count >= 0 && arrays[1].len == arrays[2].len;
}

/* None, or else the error for a bad index, unless another is already raised. */
static PyObject *finish(int ok) {
    if (!ok && !PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, "an index or a length is out of range");
    return ok ? Py_NewRef(Py_None) : NULL;
}
