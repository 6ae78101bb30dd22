/* Gather-XOR, with or without weights. strips.py describes the arguments, and twin.py does the same work in NumPy.
 *
 * Every index is checked where it is used, so no argument can make this module touch memory outside
 * the buffers that it was given. Threads are the caller's: each takes its own window of the output. */
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#ifdef __linux__
#include <sys/mman.h>
#endif
#if defined(__GNUC__) && defined(__x86_64__)
#define X86
#include <immintrin.h>
#endif

/* Tuned by measurement on sources that come from memory. */
#define WAYS 16                   /* sources XORed in one pass */
#define STREAM_MIN 256            /* shorter packets have too few whole cache lines to stream */
#define SHORT_LEAD 48             /* short.h prefetches up to this many terms ahead */
#define NEAR_BYTES 320            /* FETCH_NEAR runs this far ahead in each source, and on into the next sum's */
#define FAR_BYTES 1024            /* FETCH_FAR runs this far ahead in a long packet, */
#define FAR_LEAD_BYTES 4096       /* while packets up to this long fetch the term this many bytes later */
#define MEASURED_FROM (512 << 10) /* a call with less input is not timed */

#include "strips.h"
#include "choice.h"
#include "dependence.h"
#include "independence.h"
#include "lay_out.h"
#include "tiny.h"
#include "weighted.h"

/* A term prefetches for the term that comes at least this many after it. */
INLINE int64_t least_lead(const Job *job, Fetch fetch) {
    if (fetch != FETCH_FAR) return job->mean_terms;
    return MAX(FAR_LEAD_BYTES / MAX(job->mean_bytes, LINE), job->mean_terms);
}

/* The lead of terms [start, stop). To prefetch within their own sum would be too late. */
INLINE int64_t lead_in(const Job *job, int64_t start, int64_t stop, int64_t least) {
    const int64_t lead = MAX(least, stop - start);
    return stop + lead <= job->sums.terms ? lead : 0;
}

#ifdef X86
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

/* The instruction sets that this processor has, fastest first. */
static struct {
    const char *name;
    int (*run)(const Job *);
    Multiply *multiply;
} sets[3];
static int set_count;

/* What was measured: for cached and for streamed stores, and for each power of two of the packets' size. */
#define SIZE_RANGES 18
static Choice choices[2][SIZE_RANGES];

static Choice *choice_for(const Strips *out, int stream) {
    Row row;
    int range = 0;
    if (find_row(out, 0, &row) && row.count > 0)
        for (int64_t bytes = row.length / row.count; bytes > 1 && range < SIZE_RANGES - 1; bytes /= 2) range++;
    return &choices[stream][range];
}

/* The time, in any unit. A compiler that has neither clock has no prefetches either. */
static int64_t ticks(void) {
#if defined(X86)
    return (int64_t)__builtin_ia32_rdtsc();
#elif defined(CLOCK_MONOTONIC)
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * (int64_t)1000000000 + now.tv_nsec;
#else
    return 0;
#endif
}

/* FETCH_NEAR does not keep bytes in the CPU's caches. Where they may be read again, a turn would not show that cost. */
INLINE Fetch allowed_fetch(Fetch fetch, int stream) {
    return fetch == FETCH_NEAR && !stream ? FETCH_FAR : fetch;
}

/* One round, in the turns of a choice. */
static int run_in_turns(Job *job, int (*run)(const Job *), Choice *choice) {
    const int64_t first = job->first, last = job->last;
    const int64_t input_per_byte = MAX(1, job->mean_terms);
    int ok = 1;
    for (; ok && job->first < last; job->first = job->last) {
        const int64_t left = MAX(input_per_byte, left_in_turn(choice));
        const int fits = (double)(last - job->first) * input_per_byte <= left;
        job->last = fits ? last : job->first + left / input_per_byte;
        job->fetch = allowed_fetch(next_fetch(choice), job->stream);
        const int is_timed = choice->turn < FETCH_KINDS;
        const int64_t start = is_timed ? ticks() : 0;
        ok = run(job);
        record(choice, (job->last - job->first) * input_per_byte, is_timed ? ticks() - start : 0);
    }
    job->first = first;
    return ok;
}

/* A round's lanes are its row of `sources`, and then its strip of `last_lane` if that has any.
 * If `choice` is NULL, nothing is timed. */
static int run_rounds(Job *job, const Strips *out, const Strips *sources, const Strips *last_lane, int64_t last,
                      int set, Choice *choice) {
    const int64_t width = row_count(sources) / row_count(out);
    for (int64_t round = 0; round < row_count(out); round++) {
        if (!open_lane(out, round, job->first, last, &job->out) || job->out.count != job->sums.count) return 0;
        job->last = MIN(last, job->out.length);
        if (job->first >= job->last) continue;
        job->is_even = 1;
        for (int64_t number = 0; number < job->width; number++) {
            Lane *lane = job->lanes + number;
            const Strips *strips = number < width ? sources : last_lane;
            if (!open_lane(strips, number < width ? round * width + number : round, 0, INT64_MAX, lane)) return 0;
            lane->even = lane->size == job->out.size ? MIN(lane->whole, INT32_MAX) : 0;
            job->is_even &= lane->even > 0;
        }
        job->mean_bytes = job->out.length / MAX(1, job->sums.count);
        int ok;
        if (job->weights) ok = run_weighted(job, sets[set].multiply);
        else ok = choice ? run_in_turns(job, sets[set].run, choice) : sets[set].run(job);
        if (!ok) return 0;
    }
    return 1;
}

/* How many bytes of all the strips lie in [first, last), or `enough` if there are more. */
static int64_t bytes_within(const Strips *strips, int64_t first, int64_t last, int64_t enough) {
    int64_t total = 0;
    Row row;
    for (int64_t i = 0; i < row_count(strips) && total < enough && find_row(strips, i, &row); i++) {
        const int64_t stop = MIN(row.length, last);
        if (stop > first) total += MIN(stop - first, enough - total);
    }
    return total;
}

/* The arguments are listed in _kernel.pyi. */
static PyObject *gather_xor(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count) {
    enum { OUT, SOURCES, LAST_LANE, SUMS, WEIGHTS, LOOP, STREAM_FROM, FIRST, LAST, ARGUMENTS };
    if (count != ARGUMENTS) return PyErr_Format(PyExc_TypeError, "gather_xor takes %d arguments", ARGUMENTS);
    int64_t numbers[ARGUMENTS];
    for (int i = LOOP; i < ARGUMENTS; i++)
        if ((numbers[i] = PyLong_AsLongLong(args[i])) < 0) return finish(0);
    const int64_t set = numbers[LOOP] / (FETCH_KINDS + 1);
    const int forced = numbers[LOOP] % (FETCH_KINDS + 1); /* FETCH_KINDS forces none */
    const int64_t last = numbers[LAST];
    Job job = {.first = numbers[FIRST]};

    Strips out = {0}, sources = {0}, last_lane = {0};
    Py_buffer arrays[3] = {0}, weights = {0};
    const int has_last_lane = args[LAST_LANE] != Py_None;
    int ok = set < set_count && hold(args[OUT], &out, PyBUF_WRITABLE) && hold(args[SOURCES], &sources, PyBUF_SIMPLE);
    if (ok && has_last_lane)
        ok = hold(args[LAST_LANE], &last_lane, PyBUF_SIMPLE) && row_count(&last_lane) == row_count(&out);
    ok = ok && hold_sums(args[SUMS], arrays) && open_sums(arrays, &job.sums);
    if (ok && args[WEIGHTS] != Py_None) {
        ok = !PyObject_GetBuffer(args[WEIGHTS], &weights, PyBUF_SIMPLE) && weights.len == job.sums.terms;
        job.weights = weights.buf;
    }
    if (ok && row_count(&out)) {
        job.mean_terms = job.sums.terms / MAX(1, job.sums.count);
        const int64_t written = bytes_within(&out, job.first, last, MAX(numbers[STREAM_FROM], MEASURED_FROM));
        job.stream = written >= numbers[STREAM_FROM];
        job.width = row_count(&sources) / row_count(&out) + has_last_lane;
        job.lanes = PyMem_Malloc((job.width + 1) * sizeof(Lane));
        if (!job.lanes) PyErr_NoMemory();
        ok = job.lanes && row_count(&sources) % row_count(&out) == 0;

        /* Other threads run while this one works, so it measures on a copy. */
        Choice *shared = choice_for(&out, job.stream);
        Choice choice = *shared;
        const int is_measured = forced == FETCH_KINDS && written >= MEASURED_FROM / MAX(1, job.mean_terms);
        job.fetch = forced < FETCH_KINDS ? (Fetch)forced : allowed_fetch(best_fetch(&choice), job.stream);
        Py_BEGIN_ALLOW_THREADS
        ok = ok && run_rounds(&job, &out, &sources, &last_lane, last, (int)set, is_measured ? &choice : NULL);
#ifdef X86
        if (job.stream) _mm_sfence(); /* streaming stores are not ordered by themselves */
#endif
        Py_END_ALLOW_THREADS
        if (is_measured) *shared = choice;
    }
    PyMem_Free(job.lanes);
    release(&out);
    release(&sources);
    release(&last_lane);
    for (int i = 0; i < 3; i++) PyBuffer_Release(arrays + i);
    PyBuffer_Release(&weights);
    return finish(ok);
}

static PyObject *mark_differences(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer marks, piece;
    PyObject *given;
    long long first;
    if (!PyArg_ParseTuple(args, "w*y*OL", &marks, &piece, &given, &first)) return NULL;
    Strips strips = {0};
    int ok = first >= 0 && hold(given, &strips, PyBUF_SIMPLE) && row_count(&strips) == marks.len;
    int found = 0;
    Py_BEGIN_ALLOW_THREADS
    int64_t start = ok ? -first : 0; /* where strip i starts, counted from the start of the piece */
    for (Py_ssize_t i = 0; ok && i < marks.len && start < piece.len; i++) {
        Lane lane;
        if (!(ok = open_lane(&strips, i, 0, INT64_MAX, &lane))) break;
        const int64_t low = MAX(start, 0);
        const int64_t high = MIN(start + lane.length, piece.len);
        if (low < high && memcmp((char *)piece.buf + low, (char *)lane.data + (low - start), high - low))
            found = ((char *)marks.buf)[i] = 1;
        start += lane.length;
    }
    Py_END_ALLOW_THREADS
    release(&strips);
    PyBuffer_Release(&marks);
    PyBuffer_Release(&piece);
    return ok ? PyBool_FromLong(found) : finish(0);
}

/* Whether an environment variable is set. Asking os.environ for one that is not takes as long as a small delivery's
 * XORs. Python passes its changes on to the C library, except perhaps on Windows, which gets the safe answer. */
static PyObject *may_be_set(PyObject *Py_UNUSED(module), PyObject *given) {
    const char *name = PyUnicode_AsUTF8AndSize(given, NULL);
    if (!name) return NULL;
#if defined(_WIN32) || defined(Py_GIL_DISABLED)
    return Py_NewRef(Py_True);
#else
    return PyBool_FromLong(getenv(name) != NULL);
#endif
}

/* A new bytes object and a writable view of it, so that a result is written once and never copied.
 * The view does not keep the object alive: xor.filled_bytes is the only caller. */
static PyObject *blank_bytes(PyObject *Py_UNUSED(module), PyObject *given) {
    const Py_ssize_t size = PyLong_AsSsize_t(given);
    PyObject *bytes = PyErr_Occurred() ? NULL : PyBytes_FromStringAndSize(NULL, size);
    if (!bytes) return NULL;
    char *data = PyBytes_AsString(bytes);
#ifdef MADV_HUGEPAGE
    const uintptr_t first_page = ((uintptr_t)data + 4095) & ~(uintptr_t)4095;
    if (size >= 4 << 20) madvise((void *)first_page, size - 4096, MADV_HUGEPAGE);
#endif
    return Py_BuildValue("NN", bytes, PyMemoryView_FromMemory(data, size, PyBUF_WRITE));
}

static PyMethodDef methods[] = {
    {"gather_xor", (PyCFunction)(void (*)(void))gather_xor, METH_FASTCALL, NULL},
    {"lay_out", lay_out, METH_VARARGS, NULL},
    {"mark_differences", mark_differences, METH_VARARGS, NULL},
    {"may_be_set", may_be_set, METH_O, NULL},
    {"blank_bytes", blank_bytes, METH_O, NULL},
    {"peel_pass", peel_pass, METH_VARARGS, NULL},
    {"components", components, METH_VARARGS, NULL},
    {"eliminate", eliminate, METH_VARARGS, NULL},
    {"are_independent", are_independent, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = methods};

static void offer(const char *name, int (*run)(const Job *), Multiply *multiply) {
    sets[set_count].name = name;
    sets[set_count].run = run;
    sets[set_count].multiply = multiply;
    set_count++;
}

PyMODINIT_FUNC PyInit__kernel(void) {
    if (!name_parts()) return NULL;
    make_product_tables();
    set_count = 0;
#ifdef X86
    const int has_gfni = __builtin_cpu_supports("gfni") && __builtin_cpu_supports("avx512bw");
    if (__builtin_cpu_supports("avx512f")) offer("avx512", run_avx512, has_gfni ? multiply_gfni : multiply_avx2);
    if (__builtin_cpu_supports("avx2")) offer("avx2", run_avx2, multiply_avx2);
#endif
    offer("portable", run_portable, multiply_portable);
    PyObject *module = PyModule_Create(&definition);
    PyObject *names = PyTuple_New(set_count);
    for (int i = 0; names && i < set_count; i++) PyTuple_SetItem(names, i, PyUnicode_FromString(sets[i].name));
    if (module && PyModule_AddObjectRef(module, "instruction_sets", names)) Py_CLEAR(module);
    Py_XDECREF(names);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
