/* The loop of predicting.py and successors.py, which are its twin. Every index is checked.
 *
 * A cache is a set of ranks, with one bit for each. Rank 0 is evicted first. A summary has one bit for each word of
 * the set, so the lowest rank is found quickly. The receivers' words for the same ranks lie side by side. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { RECENT = 8, LONGEST_CHAIN = 256, GROWTH = 8, NEAR = 4, CANDIDATES = 8 };
static const double AGEING = 0.9, LEAST_CHANCE = 0.02;

typedef struct {
    int64_t bytes, floor; /* the summary's words below `floor` are empty */
    int32_t recent[RECENT], recent_count;
} Receiver;

typedef struct {
    int64_t sent_in; /* the end of the last window that sent it */
    double chance;   /* for the receiver whose turn it is */
    int32_t rank, count;
    int32_t cases, successor, followed;
} Item;

typedef struct {
    uint32_t scores[CANDIDATES];
    int32_t items[CANDIDATES], followed[CANDIDATES];
} Candidates;

typedef struct {
    double key;
    int32_t tie, item;
} Entry;

typedef struct {
    int64_t users, item_count, words, room;
    const int64_t *sizes;
    const int32_t *clients;     /* NULL for `unused` */
    int32_t (*histories)[NEAR]; /* each client's last items plus 1, latest first */
    Candidates *candidates;
    int64_t guesses, right_guesses;
    Receiver *receivers;
    Item *items;
    int32_t *by_rank, *next_ranks;
    Entry *sent, *expected;
    uint64_t *held, *summary, *used; /* in `ahead`, `used` marks what one update sets aside, and is otherwise empty */
} Caches;

#define WORD(set, user, rank) caches->set[((rank) >> 6) * caches->users + (user)]
#define BIT(rank) ((uint64_t)1 << ((rank) & 63))

static inline int lowest_bit(uint64_t word) {
#if defined(__GNUC__)
    return __builtin_ctzll(word);
#else
    int bit = 0;
    while (!(word >> bit & 1)) bit++;
    return bit;
#endif
}

static int lowest_first(const void *first, const void *second) {
    const Entry *a = first, *b = second;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : (a->tie > b->tie) - (a->tie < b->tie);
}

static inline void put(Caches *caches, int64_t user, int32_t rank, int64_t size) {
    Receiver *receiver = caches->receivers + user;
    WORD(held, user, rank) |= BIT(rank);
    WORD(summary, user, rank >> 6) |= BIT(rank >> 6);
    if (rank >> 12 < receiver->floor) receiver->floor = rank >> 12;
    receiver->bytes += size;
}

static inline void drop(Caches *caches, int64_t user, int32_t rank, int64_t size) {
    if (!(WORD(held, user, rank) & BIT(rank))) return;
    if (!(WORD(held, user, rank) &= ~BIT(rank))) WORD(summary, user, rank >> 6) &= ~BIT(rank >> 6);
    caches->receivers[user].bytes -= size;
}

/* INT32_MAX if the cache is empty. */
static inline int32_t lowest_rank(Caches *caches, int64_t user) {
    for (int64_t *floor = &caches->receivers[user].floor; *floor * 64 < caches->words; ++*floor) {
        const uint64_t summary = WORD(summary, user, *floor * 64);
        if (!summary) continue;
        const int64_t first = (*floor * 64 + lowest_bit(summary)) * 64;
        return (int32_t)(first + lowest_bit(WORD(held, user, first)));
    }
    return INT32_MAX;
}

/* Rank by the requests since the last ranking, which are at most `most` for an item. This is a counting sort. */
static void rank_again(Caches *caches, int64_t most) {
    int32_t *next_ranks = caches->next_ranks; /* [count] */
    memset(next_ranks, 0, (size_t)(most + 2) * sizeof *next_ranks);
    for (int32_t item = 0; item < caches->item_count; item++) next_ranks[caches->items[item].count + 1]++;
    for (int64_t count = 0; count < most; count++) next_ranks[count + 1] += next_ranks[count];
    for (Item *item = caches->items; item < caches->items + caches->item_count; item++) {
        item->rank = next_ranks[item->count]++;
        item->count = 0;
    }

    uint64_t *old = caches->held;
    caches->held = caches->used;
    caches->used = old;
    memset(caches->summary, 0, (size_t)((caches->words / 64 + 1) * caches->users) * sizeof *old);
    const int64_t users = caches->users;
    for (int64_t word = 0; word < caches->words; word++, old += users) {
        uint64_t anywhere = 0;
        for (int64_t user = 0; user < users; user++) anywhere |= old[user];
        for (; anywhere; anywhere &= anywhere - 1) { /* an item moves in all caches at once */
            const int bit = lowest_bit(anywhere);
            const int32_t rank = caches->items[caches->by_rank[word * 64 + bit]].rank;
            uint64_t *moved = &WORD(held, 0, rank);
            for (int64_t user = 0; user < users; user++) moved[user] |= (old[user] >> bit & 1) << (rank & 63);
        }
        memset(old, 0, (size_t)users * sizeof *old);
    }
    for (int64_t word = 0; word < caches->words; word++)
        for (int64_t user = 0; user < users; user++)
            if (WORD(held, user, word * 64)) WORD(summary, user, word) |= BIT(word);
    for (int64_t user = 0; user < users; user++) caches->receivers[user].floor = 0;
    for (int32_t item = 0; item < caches->item_count; item++) caches->by_rank[caches->items[item].rank] = item;
}

static void count_follower(Item *item, Candidates *of, int32_t follower, uint32_t score) {
    int place = -1, weakest = 0, best = 0;
    uint32_t least = UINT32_MAX, most = 0;
    for (int i = 0; i < CANDIDATES; i++) {
        if ((of->items[i] == follower) & (of->followed[i] > 0)) place = i;
        weakest = of->scores[i] < least ? i : weakest;
        least = of->scores[i] < least ? of->scores[i] : least;
    }
    if (place < 0) {
        place = weakest;
        of->items[place] = follower;
        of->followed[place] = 0;
    }
    of->scores[place] += score;
    of->followed[place]++;
    for (int i = 0; i < CANDIDATES; i++) {
        best = of->scores[i] > most ? i : best;
        most = of->scores[i] > most ? of->scores[i] : most;
    }
    item->successor = of->items[best];
    item->followed = of->followed[best];
}

static void learn(Caches *caches, int32_t client, int32_t item) {
    int32_t *history = caches->histories[client];
    Item *last = history[0] ? caches->items + history[0] - 1 : NULL;
    if (last && ++last->cases == 2 && last->followed) {
        caches->guesses++;
        caches->right_guesses += last->successor == item;
    }
    for (int age = 0; age < NEAR && history[age] && history[age] - 1 != item; age++) {
        const int32_t earlier = history[age] - 1;
        count_follower(caches->items + earlier, caches->candidates + earlier, item, 12 / (age + 1));
    }
    memmove(history + 1, history, (NEAR - 1) * sizeof *history);
    history[0] = item + 1;
}

/* List the expected items that the receiver holds or has just heard, and return their number. */
static int expect(Caches *caches, int64_t user, int64_t now) {
    const Receiver *receiver = caches->receivers + user;
    Entry *expected = caches->expected;
    int reached = 0, available = 0;
    const int fewest_cases = 10 * caches->right_guesses > caches->guesses ? 1 : 2;
    double weight = 1;
    for (int age = 0; age < receiver->recent_count; age++, weight *= AGEING) {
        int32_t item = receiver->recent[age];
        double chance = weight;
        for (int step = 0; step < LONGEST_CHAIN && caches->items[item].followed >= fewest_cases; step++) {
            chance *= (double)caches->items[item].followed / caches->items[item].cases;
            if (chance < LEAST_CHANCE) break;
            item = caches->items[item].successor;
            int stops = chance <= caches->items[item].chance;
            for (int other = 0; other < receiver->recent_count; other++) stops |= receiver->recent[other] == item;
            if (stops) break;
            if (caches->items[item].chance == 0) expected[reached++].item = item;
            caches->items[item].chance = chance;
        }
    }
    for (int i = 0; i < reached; i++) {
        Item *item = caches->items + expected[i].item;
        if (item->sent_in == now || WORD(held, user, item->rank) & BIT(item->rank))
            expected[available++] = (Entry){-item->chance, -item->rank, expected[i].item};
        item->chance = 0;
    }
    return available;
}

static void update(Caches *caches, int64_t user, int64_t sent_count, int64_t now) {
    const int64_t *sizes = caches->sizes, *bytes = &caches->receivers[user].bytes;
    Entry *expected = caches->expected;
    const int available = caches->clients ? expect(caches, user, now) : 0;
    int64_t room = caches->room, wanted = 0;
    for (int i = 0; i < available; i++) wanted += sizes[expected[i].item];
    if (wanted > room) qsort(expected, (size_t)available, sizeof *expected, lowest_first);

    /* The expected items that fit are set aside, and the others share the room that is left. */
    int aside = 0;
    for (int i = 0; i < available; i++) {
        if (sizes[expected[i].item] > room) continue;
        room -= sizes[expected[i].item];
        expected[aside++] = expected[i];
        drop(caches, user, -expected[i].tie, sizes[expected[i].item]);
        WORD(used, user, -expected[i].tie) |= BIT(-expected[i].tie);
    }
    const int32_t lowest = lowest_rank(caches, user);
    for (int64_t i = sent_count - 1; i >= 0 && (caches->sent[i].tie > lowest || *bytes <= room); i--) {
        const int32_t rank = caches->sent[i].tie;
        if (!((WORD(held, user, rank) | WORD(used, user, rank)) & BIT(rank)))
            put(caches, user, rank, sizes[caches->sent[i].item]);
    }
    while (*bytes > room) {
        const int32_t rank = lowest_rank(caches, user);
        drop(caches, user, rank, sizes[caches->by_rank[rank]]);
    }
    for (int i = 0; i < aside; i++) {
        put(caches, user, -expected[i].tie, sizes[expected[i].item]);
        WORD(used, user, -expected[i].tie) = 0;
    }
}

static void play(Caches *caches, const int32_t *items, const int32_t *users, const int64_t *starts, int64_t windows,
                 uint8_t *hits) {
    int64_t last_ranking = 0;
    for (int32_t item = 0; item < caches->item_count; item++) caches->items[item].rank = caches->by_rank[item] = item;
    for (int64_t window = 0; window < windows; window++) {
        const int64_t first = starts[window], stop = starts[window + 1];
        for (int64_t i = first; i < stop; i++) {
            Item *item = caches->items + items[i];
            hits[i] = (WORD(held, users[i], item->rank) & BIT(item->rank)) != 0;
            item->count++;
        }
        if (caches->clients && stop >= last_ranking + last_ranking / GROWTH) {
            rank_again(caches, stop - last_ranking);
            last_ranking = stop;
        }
        int64_t sent_count = 0;
        for (int64_t i = first; i < stop; i++) {
            Item *item = caches->items + items[i];
            if (!hits[i] && item->sent_in != stop && caches->sizes[items[i]] <= caches->room) {
                item->sent_in = stop;
                caches->sent[sent_count++] = (Entry){0, item->rank, items[i]};
            }
            if (caches->clients) {
#if defined(__GNUC__)
                for (int age = 0; age < NEAR && i + 4 < stop; age++) { /* what `learn` will soon need */
                    const int32_t next = caches->histories[caches->clients[i + 4]][age], soon = next - (next > 0);
                    __builtin_prefetch(caches->items + soon);
                    __builtin_prefetch(caches->candidates[soon].scores);
                    __builtin_prefetch(caches->candidates[soon].followed + CANDIDATES - 1);
                }
#endif
                learn(caches, caches->clients[i], items[i]);
                Receiver *receiver = caches->receivers + users[i];
                memmove(receiver->recent + 1, receiver->recent, (RECENT - 1) * sizeof *receiver->recent);
                receiver->recent[0] = items[i];
                receiver->recent_count += receiver->recent_count < RECENT;
            } else {
                WORD(used, users[i], item->rank) |= BIT(item->rank);
                drop(caches, users[i], item->rank, caches->sizes[items[i]]);
            }
        }
        qsort(caches->sent, (size_t)sent_count, sizeof *caches->sent, lowest_first);
        for (int64_t user = 0; user < caches->users; user++) update(caches, user, sent_count, stop);
    }
}

static int are_below(const Py_buffer *numbers, int64_t count, int64_t limit) {
    const int32_t *number = numbers->buf;
    int ok = numbers->len / 4 == count;
    for (int64_t i = 0; ok && i < count; i++) ok = 0 <= number[i] && number[i] < limit;
    return ok;
}

static PyObject *find_hits(PyObject *Py_UNUSED(module), PyObject *args) {
    enum { HITS, ITEMS, USERS, STARTS, SIZES, CLIENTS, BUFFERS };
    Py_buffer given[BUFFERS];
    int users, clients;
    long long room;
    if (!PyArg_ParseTuple(args, "w*y*y*y*y*y*iiL", given + HITS, given + ITEMS, given + USERS, given + STARTS,
                          given + SIZES, given + CLIENTS, &users, &clients, &room))
        return NULL;
    const int64_t *starts = given[STARTS].buf, *sizes = given[SIZES].buf;
    const int64_t requests = given[HITS].len, windows = given[STARTS].len / 8 - 1, items = given[SIZES].len / 8;
    const int64_t words = items / 64 + 1;

    int ok = users > 0 && room >= 0 && 0 < items && items < INT32_MAX && requests < INT32_MAX && clients >= 0 &&
             windows >= 0 && starts[0] == 0 && starts[windows] == requests &&
             are_below(given + ITEMS, requests, items) && are_below(given + USERS, requests, users) &&
             are_below(given + CLIENTS, clients ? requests : 0, clients);
    for (int64_t i = 0; ok && i < windows; i++) ok = starts[i] < starts[i + 1];
    for (int64_t i = 0, total = 0; ok && i < items; i++)
        if ((ok = 0 <= sizes[i] && sizes[i] <= INT64_MAX - total)) total += sizes[i];

    if (ok) {
        Caches caches = {
            users, items, words, room, sizes, clients ? given[CLIENTS].buf : NULL,
            .histories = calloc((size_t)clients + 1, sizeof *caches.histories),
            .candidates = calloc(clients ? (size_t)items : 1, sizeof(Candidates)),
            .receivers = calloc((size_t)users, sizeof(Receiver)),
            .items = calloc((size_t)items, sizeof(Item)),
            .by_rank = calloc((size_t)items, sizeof(int32_t)),
            .next_ranks = calloc((size_t)requests + 2, sizeof(int32_t)),
            .sent = calloc((size_t)items, sizeof(Entry)),
            .expected = calloc(RECENT * LONGEST_CHAIN, sizeof(Entry)),
            .held = calloc((size_t)words, (size_t)users * 8),
            .summary = calloc((size_t)words / 64 + 1, (size_t)users * 8),
            .used = calloc((size_t)words, (size_t)users * 8),
        };
        void *owned[] = {caches.receivers, caches.items,     caches.by_rank,   caches.next_ranks,
                         caches.sent,      caches.expected,  caches.held,      caches.summary,
                         caches.used,      caches.histories, caches.candidates};
        for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) ok &= owned[i] != NULL;
        if (ok) {
            Py_BEGIN_ALLOW_THREADS
            play(&caches, given[ITEMS].buf, given[USERS].buf, starts, windows, given[HITS].buf);
            Py_END_ALLOW_THREADS
        } else {
            PyErr_NoMemory();
        }
        for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
    } else {
        PyErr_SetString(PyExc_ValueError, "an index or a size is out of range");
    }
    for (int i = 0; i < BUFFERS; i++) PyBuffer_Release(given + i);
    if (PyErr_Occurred()) return NULL;
    return Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {{"find_hits", find_hits, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_predict", .m_methods = methods};

PyMODINIT_FUNC PyInit__predict(void) {
    PyObject *module = PyModule_Create(&definition);
#ifdef Py_GIL_DISABLED
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
