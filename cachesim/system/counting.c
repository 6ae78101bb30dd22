/* The two loops of counting.py, which has their twins and says what they count. Every index is checked. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* Set s is the asks `starts[s]` to `starts[s + 1]`. Ask a is by `users[a]`, for a file that has `full[a]` packets
 * of `sizes[a]` bytes, and then one of `tails[a]`. */
typedef struct {
    const int64_t *starts, *users, *sizes, *full, *tails;
    int64_t sets, count;
} Asks;

static int open_asks(Asks *asks, const Py_buffer given[5], int64_t K, int64_t F) {
    *asks = (Asks){given[0].buf, given[1].buf, given[2].buf, given[3].buf, given[4].buf,
                   given[0].len / 8 - 1, given[1].len / 8};
    for (int i = 2; i < 5; i++)
        if (given[i].len != given[1].len) return 0;
    if (asks->sets < 0 || asks->starts[0] < 0 || asks->starts[asks->sets] > asks->count) return 0;
    for (int64_t set = 0; set < asks->sets; set++)
        if (asks->starts[set] > asks->starts[set + 1]) return 0;
    for (int64_t ask = 0; ask < asks->count; ask++) {
        if (asks->users[ask] < 0 || asks->users[ask] >= K) return 0;
        if (asks->full[ask] < 0 || asks->full[ask] > F) return 0;
    }
    return 1;
}

/* `ends[label]` is `floor` plus the longest packet of that slot so far. Each round raises the floor above all the
 * ends, so no round has to clear the table, and its work goes with the users who ask and not with the slots. */
static int count_slots(const Asks *asks, const uint32_t *labels, int64_t F, uint64_t *ends, int64_t S, int64_t *out) {
    uint64_t floor = 0;
    for (int64_t set = 0; set < asks->sets; set++) {
        uint64_t total = 0, longest = 0;
        if (floor >> 63) {
            memset(ends, 0, (size_t)(S + 1) * 8);
            floor = 0;
        }
        ends[0] = UINT64_MAX; /* a star: no packet makes it longer */
        for (int64_t ask = asks->starts[set]; ask < asks->starts[set + 1]; ask++) {
            const uint32_t *column = labels + asks->users[ask] * F;
            const int64_t full = asks->full[ask];
            const int64_t rows = full < F ? full + 1 : F;
            const uint64_t full_end = floor + (uint64_t)asks->sizes[ask];
            const uint64_t tail_end = floor + (uint64_t)asks->tails[ask];
            for (int64_t row = 0; row < rows; row++) {
                const uint32_t label = column[row];
                if (label > S) return 0;
                const uint64_t before = MAX(ends[label], floor);
                const uint64_t after = MAX(before, row < full ? full_end : tail_end);
                ends[label] = after;
                total += after - before;
            }
            longest = MAX(longest, (uint64_t)asks->sizes[ask]);
        }
        out[set] = (int64_t)total;
        floor += longest;
    }
    return 1;
}

static uint64_t count_bits(uint64_t word) {
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

/* `lacked` has `words` words for each user, with a bit for each row. The asks of a set are all for one file. */
static void count_lacked(const Asks *asks, const uint64_t *lacked, int64_t words, int64_t *out) {
    for (int64_t set = 0; set < asks->sets; set++) {
        const int64_t first = asks->starts[set], stop = asks->starts[set + 1];
        uint64_t full_lacked = 0, tail_lacked = 0;
        out[set] = 0;
        if (first == stop) continue;
        const int64_t full = asks->full[first];
        for (int64_t word = 0; word < words && word <= full / 64; word++) {
            uint64_t rows = 0;
            for (int64_t ask = first; ask < stop; ask++) rows |= lacked[asks->users[ask] * words + word];
            if (word == full / 64) {
                tail_lacked = rows >> full % 64 & 1;
                rows &= ((uint64_t)1 << full % 64) - 1;
            }
            full_lacked += count_bits(rows);
        }
        out[set] = (int64_t)(full_lacked * (uint64_t)asks->sizes[first] + tail_lacked * (uint64_t)asks->tails[first]);
    }
}

static PyObject *finish(int ok, Py_buffer buffers[7]) {
    for (int i = 0; i < 7; i++) PyBuffer_Release(buffers + i);
    if (ok) Py_RETURN_NONE;
    return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_ValueError, "an index is out of range");
}

static PyObject *slot_bytes(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer buffers[7], *out = buffers, *labels = buffers + 1, *given = buffers + 2;
    long long F, S;
    if (!PyArg_ParseTuple(args, "w*y*LL(y*y*y*y*y*)", out, labels, &F, &S, given, given + 1, given + 2, given + 3,
                          given + 4))
        return NULL;
    Asks asks;
    int ok = F > 0 && S >= 0 && S <= UINT32_MAX && open_asks(&asks, given, labels->len / 4 / F, F);
    if (!ok || out->len / 8 != asks.sets) return finish(0, buffers);
    uint64_t *ends = calloc((size_t)S + 1, 8);
    if (!ends) {
        PyErr_NoMemory();
        return finish(0, buffers);
    }
    Py_BEGIN_ALLOW_THREADS
    ok = count_slots(&asks, labels->buf, F, ends, S, out->buf);
    Py_END_ALLOW_THREADS
    free(ends);
    return finish(ok, buffers);
}

static PyObject *lacked_bytes(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer buffers[7], *out = buffers, *lacked = buffers + 1, *given = buffers + 2;
    long long F;
    if (!PyArg_ParseTuple(args, "w*y*L(y*y*y*y*y*)", out, lacked, &F, given, given + 1, given + 2, given + 3,
                          given + 4))
        return NULL;
    if (F <= 0) return finish(0, buffers);
    const int64_t words = (F - 1) / 64 + 1;
    Asks asks;
    if (!open_asks(&asks, given, lacked->len / 8 / words, F) || out->len / 8 != asks.sets) return finish(0, buffers);
    Py_BEGIN_ALLOW_THREADS
    count_lacked(&asks, lacked->buf, words, out->buf);
    Py_END_ALLOW_THREADS
    return finish(1, buffers);
}

static PyMethodDef methods[] = {
    {"slot_bytes", slot_bytes, METH_VARARGS, NULL},
    {"lacked_bytes", lacked_bytes, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_counting", .m_methods = methods};

PyMODINIT_FUNC PyInit__counting(void) {
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
