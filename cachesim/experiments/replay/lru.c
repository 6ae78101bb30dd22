/* The loop of lru.py, which has its twin and says what it counts. Every index is checked. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>

/* The items that are held form a ring. One more node, the anchor, stands between the newest and the oldest. */
typedef struct {
    int32_t newer, older;
    int32_t is_held;
    int64_t sent_in; /* the last window that sent the item, counting from 1 */
} Node;

typedef struct {
    Node *nodes;
    const int64_t *sizes;
    int32_t anchor;
    int64_t capacity, room;
} Cache;

static void drop(Cache *cache, int32_t item) {
    Node *node = cache->nodes + item;
    cache->nodes[node->newer].older = node->older;
    cache->nodes[node->older].newer = node->newer;
    node->is_held = 0;
    cache->room += cache->sizes[item];
}

static void touch(Cache *cache, int32_t item) {
    Node *node = cache->nodes + item, *anchor = cache->nodes + cache->anchor;
    if (cache->sizes[item] > cache->capacity) return;
    if (node->is_held) drop(cache, item);
    while (cache->room < cache->sizes[item]) drop(cache, anchor->newer);
    node->newer = cache->anchor;
    node->older = anchor->older;
    cache->nodes[anchor->older].newer = item;
    anchor->older = item;
    node->is_held = 1;
    cache->room -= cache->sizes[item];
}

static void play(Cache *cache, const int32_t *items, const int64_t *starts, int64_t windows, int64_t *sent) {
    for (int64_t request = 0; request < starts[0]; request++) touch(cache, items[request]);
    for (int64_t window = 0; window < windows; window++) {
        uint64_t bytes = 0;
        for (int64_t request = starts[window]; request < starts[window + 1]; request++) {
            Node *node = cache->nodes + items[request];
            if (node->is_held || node->sent_in == window + 1) continue;
            node->sent_in = window + 1;
            bytes += (uint64_t)cache->sizes[items[request]];
        }
        sent[window] = (int64_t)bytes;
        for (int64_t request = starts[window]; request < starts[window + 1]; request++) touch(cache, items[request]);
    }
}

static int are_sound(const Py_buffer *items, const Py_buffer *sizes, const Py_buffer *starts, int64_t windows) {
    const int32_t *item = items->buf;
    const int64_t *size = sizes->buf, *start = starts->buf;
    if (sizes->len / 8 >= INT32_MAX || starts->len / 8 != windows + 1) return 0;
    for (Py_ssize_t i = 0; i < items->len / 4; i++)
        if (item[i] < 0 || item[i] >= sizes->len / 8) return 0;
    for (Py_ssize_t i = 0; i < sizes->len / 8; i++)
        if (size[i] < 0) return 0;
    for (int64_t i = 0; i <= windows; i++)
        if (start[i] < (i ? start[i - 1] : 0) || start[i] > items->len / 4) return 0;
    return 1;
}

static PyObject *sent_bytes(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer out, items, sizes, starts;
    long long capacity;
    if (!PyArg_ParseTuple(args, "w*y*y*y*L", &out, &items, &sizes, &starts, &capacity)) return NULL;
    Node *nodes = NULL;
    if (!are_sound(&items, &sizes, &starts, out.len / 8)) {
        PyErr_SetString(PyExc_ValueError, "an index or a size is out of range");
    } else if (!(nodes = calloc((size_t)sizes.len / 8 + 1, sizeof(Node)))) {
        PyErr_NoMemory();
    } else {
        Cache cache = {nodes, sizes.buf, (int32_t)(sizes.len / 8), capacity, capacity};
        nodes[cache.anchor].newer = nodes[cache.anchor].older = cache.anchor;
        Py_BEGIN_ALLOW_THREADS
        play(&cache, items.buf, starts.buf, out.len / 8, out.buf);
        Py_END_ALLOW_THREADS
    }
    free(nodes);
    PyBuffer_Release(&out);
    PyBuffer_Release(&items);
    PyBuffer_Release(&sizes);
    PyBuffer_Release(&starts);
    if (PyErr_Occurred()) return NULL;
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {{"sent_bytes", sent_bytes, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_lru", .m_methods = methods};

PyMODINIT_FUNC PyInit__lru(void) {
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
