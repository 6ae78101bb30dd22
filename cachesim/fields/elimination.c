/* Gaussian elimination in GF(256) or in a prime field. elimination.py describes it, and has its twin. */
#include <Python.h>
#include <stdint.h>

#define XORS_IN_A_STEP 16

/* `products` is the table of GF(256), or NULL for a prime q. */
typedef struct {
    uint32_t q;
    const uint16_t *inverses;
    const uint8_t *products;
} Field;

static inline uint32_t times(const Field *field, uint32_t a, uint32_t b) {
    return field->products ? field->products[(a & 255) << 8 | (b & 255)] : a * b % field->q;
}

/* row -= factor * other, for `count` entries. */
static void subtract(const Field *field, uint16_t *row, const uint16_t *other, uint32_t factor, Py_ssize_t count) {
    if (!field->products) {
        const uint32_t negative = field->q - factor % field->q;
        for (Py_ssize_t i = 0; i < count; i++)
            if (other[i]) row[i] = (uint16_t)((row[i] + negative * other[i]) % field->q);
    } else if (factor == 1) {
        for (Py_ssize_t i = 0; i < count; i++) row[i] ^= other[i];
    } else {
        for (Py_ssize_t i = 0; i < count; i++) row[i] ^= (uint16_t)times(field, factor, other[i]);
    }
}

/* Returns the steps that it took, as `span_steps` in elimination.py counts them. It gives up above `most_steps`. */
static long long reduce(const Field *field, uint16_t *matrix, Py_ssize_t rows, Py_ssize_t width, Py_ssize_t columns,
                        int32_t *pivots, Py_ssize_t known, long long most_steps) {
    long long steps = 0;
    for (Py_ssize_t r = 0; r < rows && steps <= most_steps; r++) {
        uint16_t *row = matrix + r * width;
        for (Py_ssize_t earlier = 0; earlier < r && earlier < known; earlier++) {
            const Py_ssize_t pivot = pivots[earlier];
            if (0 <= pivot && pivot < width && row[pivot]) { /* an earlier row is 0 before its pivot */
                steps += field->products && row[pivot] == 1 ? (width - pivot) / XORS_IN_A_STEP : width - pivot;
                subtract(field, row + pivot, matrix + earlier * width + pivot, row[pivot], width - pivot);
            }
        }
        if (r >= known) continue;
        Py_ssize_t pivot = 0;
        while (pivot < columns && !row[pivot]) pivot++;
        pivots[r] = pivot < columns ? (int32_t)pivot : -1;
        if (pivot < columns && row[pivot] != 1) {
            const uint32_t inverse = field->inverses[row[pivot] % field->q];
            for (Py_ssize_t i = pivot; i < width; i++) row[i] = (uint16_t)times(field, inverse, row[i]);
        }
    }
    return steps;
}

static PyObject *reduce_rows(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer matrix, pivots, inverses, products;
    int width, columns;
    long long most_steps, steps = 0;
    if (!PyArg_ParseTuple(args, "w*w*iiy*y*L", &matrix, &pivots, &width, &columns, &inverses, &products, &most_steps))
        return NULL;
    const Py_ssize_t q = inverses.len / 2, rows = width > 0 ? matrix.len / 2 / width : 0, known = pivots.len / 4;
    const int ok = 0 <= columns && columns <= width && known <= rows && 2 <= q && q < 1 << 16 &&
                   products.len == (q == 256 ? 1 << 16 : 0);
    if (ok) {
        const Field field = {(uint32_t)q, inverses.buf, q == 256 ? products.buf : NULL};
        Py_BEGIN_ALLOW_THREADS
        steps = reduce(&field, matrix.buf, rows, width, columns, pivots.buf, known, most_steps);
        Py_END_ALLOW_THREADS
    } else {
        PyErr_SetString(PyExc_ValueError, "a size is out of range");
    }
    PyBuffer_Release(&matrix);
    PyBuffer_Release(&pivots);
    PyBuffer_Release(&inverses);
    PyBuffer_Release(&products);
    return ok ? PyLong_FromLongLong(steps) : NULL;
}

static PyMethodDef methods[] = {{"reduce_rows", reduce_rows, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_elimination", .m_methods = methods};

PyMODINIT_FUNC PyInit__elimination(void) {
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
