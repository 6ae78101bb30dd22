/* Gather-XOR. strips.py describes the arguments, and twin.py does the same work in NumPy.
 *
 * Every index is checked where it is used, so no argument can make this file touch memory outside
 * the buffers that it was given. Threads are the caller's: each takes its own window of the output. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdint.h>
#include <string.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define PREFETCH(address) __builtin_prefetch((const void *)(address))
#define VECTOR_OF(bytes) __attribute__((vector_size(bytes)))
#else
#define INLINE static inline
#define VECTOR_OF(bytes) /* a plain word */
#define PREFETCH(address) ((void)(address))
#endif
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* Tuned by measurement on sources that come from memory. */
#define WAYS 16        /* sources XORed in one pass */
#define SHORT 4096     /* packets up to this long prefetch the packets this many bytes later, */
#define FAR 1024       /* and longer ones prefetch this far into themselves */
#define LEAD 48        /* the shortest prefetch this many terms ahead */
#define STREAM_MIN 256 /* shorter packets have too few whole cache lines to stream */
#define STEP MAX(64, 4 * WIDTH)

typedef uint64_t Narrow VECTOR_OF(16);
typedef struct { int64_t buffer, start, length, size, count, edge; } Row;
typedef struct { Py_buffer *buffers, table, edges; Py_ssize_t held; } Strips;
typedef struct { const int64_t *starts; const int32_t *lanes, *packets; int64_t count, terms; } Sums;
/* A checked Row. Its first `whole` packets have `size` bytes each, and its first `even` have the output's size. */
typedef struct { uintptr_t data; uint64_t even; int64_t size, whole, length, count; const int64_t *edges; } Lane;
/* One round: bytes [first, last) of `out`, from `width` lanes. */
typedef struct { Lane out, *lanes; int64_t width, first, last; Sums sums; int stream; } Job;

/* The length of a packet, or -1 if there is no such packet. */
INLINE int64_t locate(const Lane *lane, int64_t packet, int64_t *offset) {
    if ((uint64_t)packet < (uint64_t)lane->whole) {
        *offset = packet * lane->size;
        return lane->size;
    }
    if (packet < 0 || packet >= lane->count) return -1;
    if (!lane->edges) {
        *offset = packet == lane->whole ? packet * lane->size : lane->length;
        return lane->size ? lane->length - *offset : 0;
    }
    int64_t low = *offset = lane->edges[packet], high = lane->edges[packet + 1];
    return 0 <= low && low <= high && high <= lane->length ? high - low : -1;
}

/* The length of a term's packet (or -1), and where it lies. */
INLINE int64_t find_term(const Job *job, int64_t term, uintptr_t *address) {
    int64_t lane = job->sums.lanes[term], offset = 0;
    if ((uint64_t)lane >= (uint64_t)job->width) return -1;
    int64_t length = locate(job->lanes + lane, job->sums.packets[term], &offset);
    *address = job->lanes[lane].data + (uintptr_t)offset;
    return length;
}

/* The packet that holds a byte. */
static int64_t packet_at(const Lane *lane, int64_t position) {
    if (!lane->edges) return lane->size ? position / lane->size : lane->count;
    int64_t low = 0, high = lane->count;
    while (low < high) {
        int64_t middle = low + (high - low) / 2;
        if (lane->edges[middle + 1] <= position) low = middle + 1;
        else high = middle;
    }
    return low;
}

#if defined(__GNUC__) && defined(__x86_64__)
#define X86
#include <immintrin.h>
#define NAME(name) name##_avx512
#define TARGET __attribute__((target("avx512f")))
#define WIDTH 64
#define STREAM(to, value) _mm512_stream_si512((void *)(to), (__m512i)(value))
#include "loops.h"
#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2")))
#define WIDTH 32
#define STREAM(to, value) _mm256_stream_si256((__m256i *)(to), (__m256i)(value))
#include "loops.h"
#endif
#define NAME(name) name##_portable
#define TARGET
#ifdef __GNUC__
#define WIDTH 16 /* SSE2 on x86-64 and NEON on ARM, which every such machine has */
#else
#define WIDTH 8
#endif
#define STREAM(to, value) memcpy(to, &(value), WIDTH)
#include "loops.h"

static struct { const char *name; int (*run)(const Job *); } sets[3];
static int set_count;

static void release(Strips *strips) {
    while (strips->held > 0) PyBuffer_Release(strips->buffers + --strips->held);
    PyMem_Free(strips->buffers);
    PyBuffer_Release(&strips->table);
    PyBuffer_Release(&strips->edges);
}

/* Hold the (buffers, table, edges) of a Strips. Call release() whether or not this succeeds. */
static int hold(PyObject *given, Strips *strips, int flags) {
    PyObject *buffers;
    if (!PyArg_ParseTuple(given, "O!y*y*", &PyTuple_Type, &buffers, &strips->table, &strips->edges)) return 0;
    Py_ssize_t count = PyTuple_Size(buffers);
    if (!(strips->buffers = PyMem_Calloc(count + 1, sizeof(Py_buffer)))) return PyErr_NoMemory(), 0;
    for (; strips->held < count; strips->held++)
        if (PyObject_GetBuffer(PyTuple_GetItem(buffers, strips->held), strips->buffers + strips->held, flags))
            return 0;
    return 1;
}

static int64_t row_count(const Strips *strips) { return strips->table.len / (Py_ssize_t)sizeof(Row); }

/* Check one strip, of which only bytes [first, last) need to exist. */
static int open_lane(const Strips *strips, int64_t index, int64_t first, int64_t last, Lane *lane) {
    const Row row = ((const Row *)strips->table.buf)[index];
    const int64_t huge = (int64_t)1 << 60;
    if (row.buffer < 0 || row.buffer >= strips->held || row.size < 0 || row.count < 0) return 0;
    if (row.length < 0 || row.length > huge || row.start < -huge || row.start > huge) return 0;
    const Py_buffer *buffer = strips->buffers + row.buffer;
    last = MIN(last, row.length);
    if (first < last && (row.start + first < 0 || row.start + last > buffer->len)) return 0;
    *lane = (Lane){(uintptr_t)buffer->buf + (uintptr_t)row.start, 0, row.size, 0, row.length, row.count, NULL};
    if (row.edge >= 0) {
        if (row.count >= strips->edges.len / 8 - row.edge) return 0;
        lane->edges = (const int64_t *)strips->edges.buf + row.edge;
    } else if (row.size) {
        lane->whole = MIN(row.count, row.length / row.size);
    }
    return 1;
}

static int open_sums(const Py_buffer index[3], Sums *sums) {
    *sums = (Sums){index[0].buf, index[1].buf, index[2].buf, index[0].len / 8 - 1, index[1].len / 4};
    return sums->count >= 0 && index[1].len == index[2].len;
}

static PyObject *finish(int ok) {
    if (!ok && !PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, "an index or a length is out of range");
    return ok ? Py_NewRef(Py_None) : NULL;
}

static PyObject *gather_xor(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *out_given, *sources_given;
    Py_buffer index[3];
    long long first, last;
    int set, stream;
    if (!PyArg_ParseTuple(args, "O!O!(y*y*y*)LLip", &PyTuple_Type, &out_given, &PyTuple_Type, &sources_given,
                          index, index + 1, index + 2, &first, &last, &set, &stream))
        return NULL;
    Strips out = {0}, sources = {0};
    Job job = {.first = first, .stream = stream};
    int ok = hold(out_given, &out, PyBUF_WRITABLE) && hold(sources_given, &sources, PyBUF_SIMPLE) &&
             open_sums(index, &job.sums) && first >= 0 && set >= 0 && set < set_count;
    int64_t rounds = ok ? row_count(&out) : 0;
    if (rounds) {
        job.width = row_count(&sources) / rounds;
        job.lanes = PyMem_Calloc(job.width + 1, sizeof(Lane));
        ok = job.lanes ? job.width * rounds == row_count(&sources) : (PyErr_NoMemory(), 0);
    }
    Py_BEGIN_ALLOW_THREADS
    for (int64_t round = 0; ok && round < rounds; round++) {
        ok = open_lane(&out, round, first, last, &job.out) && job.out.count == job.sums.count;
        for (Lane *lane = job.lanes; ok && lane < job.lanes + job.width; lane++) {
            ok = open_lane(&sources, round * job.width + (lane - job.lanes), 0, INT64_MAX, lane);
            lane->even = lane->size == job.out.size ? MIN(lane->whole, INT32_MAX) : 0;
        }
        job.last = MIN(last, job.out.length);
        if (ok && job.first < job.last) ok = sets[set].run(&job);
    }
#ifdef X86
    _mm_sfence(); /* streaming stores are not ordered by themselves */
#endif
    Py_END_ALLOW_THREADS
    PyMem_Free(job.lanes);
    release(&out);
    release(&sources);
    for (int i = 0; i < 3; i++) PyBuffer_Release(index + i);
    return finish(ok);
}

static int longest_of(const Sums *sums, const int64_t *lengths, const int64_t *sizes, int64_t width,
                      int64_t *out) {
    for (int64_t entry = 0; entry < sums->count; entry++) {
        int64_t term = sums->starts[entry], stop = sums->starts[entry + 1], longest = 0;
        if (term < 0 || term > stop || stop > sums->terms) return 0;
        for (; term < stop; term++) {
            int64_t lane = sums->lanes[term], packet = sums->packets[term];
            if ((uint64_t)lane >= (uint64_t)width || packet < 0) return 0;
            int64_t rest = (int64_t)((uint64_t)lengths[lane] - (uint64_t)packet * (uint64_t)sizes[lane]);
            longest = MAX(longest, MIN(rest, sizes[lane]));
        }
        out[entry] = longest;
    }
    return 1;
}

static PyObject *longest(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer given[6], *out = given, *lengths = given + 1, *sizes = given + 2;
    long long rounds;
    if (!PyArg_ParseTuple(args, "w*y*y*(y*y*y*)L", out, lengths, sizes, given + 3, given + 4, given + 5, &rounds))
        return NULL;
    Sums sums;
    int ok = open_sums(given + 3, &sums) && rounds > 0 && lengths->len == sizes->len &&
             out->len / 8 / rounds == sums.count;
    int64_t width = ok ? lengths->len / 8 / rounds : 0;
    Py_BEGIN_ALLOW_THREADS
    for (int64_t round = 0; ok && round < rounds; round++)
        ok = longest_of(&sums, (int64_t *)lengths->buf + round * width, (int64_t *)sizes->buf + round * width,
                        width, (int64_t *)out->buf + round * sums.count);
    Py_END_ALLOW_THREADS
    for (int i = 0; i < 6; i++) PyBuffer_Release(given + i);
    return finish(ok);
}

static PyObject *equal(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *left_given, *right_given;
    Py_buffer out;
    if (!PyArg_ParseTuple(args, "w*O!O!", &out, &PyTuple_Type, &left_given, &PyTuple_Type, &right_given))
        return NULL;
    Strips left = {0}, right = {0};
    int ok = hold(left_given, &left, PyBUF_SIMPLE) && hold(right_given, &right, PyBUF_SIMPLE) &&
             row_count(&left) == out.len && row_count(&right) == out.len;
    Py_BEGIN_ALLOW_THREADS
    for (Py_ssize_t i = 0; ok && i < out.len; i++) {
        Lane a, b;
        ok = open_lane(&left, i, 0, INT64_MAX, &a) && open_lane(&right, i, 0, INT64_MAX, &b);
        ((char *)out.buf)[i] =
            ok && a.length == b.length && (!a.length || !memcmp((void *)a.data, (void *)b.data, a.length));
    }
    Py_END_ALLOW_THREADS
    release(&left);
    release(&right);
    PyBuffer_Release(&out);
    return finish(ok);
}

/* A new bytes object and a writable view of it, so that a result is written once and never copied.
 * The view does not keep the object alive: kernel.filled_bytes is the only caller. */
static PyObject *blank_bytes(PyObject *Py_UNUSED(module), PyObject *given) {
    Py_ssize_t size = PyLong_AsSsize_t(given);
    PyObject *bytes = PyErr_Occurred() ? NULL : PyBytes_FromStringAndSize(NULL, size);
    if (!bytes) return NULL;
    char *data = PyBytes_AsString(bytes);
#ifdef MADV_HUGEPAGE
    if (size >= 4 << 20) madvise((void *)(((uintptr_t)data + 4095) & ~(uintptr_t)4095), size - 4096, MADV_HUGEPAGE);
#endif
    return Py_BuildValue("NN", bytes, PyMemoryView_FromMemory(data, size, PyBUF_WRITE));
}

static PyMethodDef methods[] = {
    {"gather_xor", gather_xor, METH_VARARGS, NULL},
    {"longest", longest, METH_VARARGS, NULL},
    {"equal", equal, METH_VARARGS, NULL},
    {"blank_bytes", blank_bytes, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = methods};

static void offer(const char *name, int (*run)(const Job *)) {
    sets[set_count].name = name;
    sets[set_count++].run = run;
}

PyMODINIT_FUNC PyInit__kernel(void) {
    set_count = 0;
#ifdef X86
    if (__builtin_cpu_supports("avx512f")) offer("avx512", run_avx512);
    if (__builtin_cpu_supports("avx2")) offer("avx2", run_avx2);
#endif
    offer("portable", run_portable);
    PyObject *module = PyModule_Create(&definition), *names = PyTuple_New(set_count);
    for (int i = 0; names && i < set_count; i++) PyTuple_SetItem(names, i, PyUnicode_FromString(sets[i].name));
    if (module && PyModule_AddObjectRef(module, "instruction_sets", names)) Py_CLEAR(module);
    Py_XDECREF(names);
    return module;
}
