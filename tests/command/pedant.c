/* A sorted array that ends the process if its caller breaks any promise of the header. Build it
 * with -DFLAGS=…, and with -DFLAW=… to make it wrong. */
#include "getnext_queue.h"

#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    NONE,
    LOSES,
    DOUBLES,
    MISORDERS,
    DROPS_TIES,
    SHARES,
    HANGS,
    CRASHES,
    EXITS,
    ROUNDS_UP,
    CUTS_KEYS,
    CUTS_VALUES,
    IS_KILLED,
};

#ifndef FLAGS
#define FLAGS 0
#endif
#ifndef FLAW
#define FLAW NONE
#endif

/* A flaw of one moment shows in this push or pop of a set. */
enum { FLAWED_CALL = 30, BROKEN_PROMISE = 9 };

typedef struct {
    uint64_t key;
    uint64_t value;
} Entry;

typedef struct Set Set;

typedef struct {
    Set *set;
    /* Its thread's, or NULL until it is attached. */
    atomic_bool *is_alive;
} Handle;

struct Set {
    pthread_mutex_t lock;
    /* The latest key is first. */
    Entry *entries;
    size_t size;
    size_t room;
    size_t pushes;
    size_t pops;
    uint32_t threads;
    Handle *handles;
};

static atomic_int instances;
static pthread_key_t life;

static bool has(int flag) {
    return ((FLAGS)&flag) != 0;
}

static void require(bool holds, const char *promise) {
    if (!holds) {
        (void)fprintf(stderr, "a promise is broken: %s\n", promise);
        _exit(BROKEN_PROMISE);
    }
}

static void note_death(void *is_alive) {
    atomic_store((atomic_bool *)is_alive, false);
}

__attribute__((constructor)) static void start(void) {
    pthread_key_create(&life, note_death);
    if (FLAW == ROUNDS_UP) {
        fesetround(FE_UPWARD);
    }
}

/* It is never freed, so no later thread has the same. */
static atomic_bool *own_life(void) {
    atomic_bool *is_alive = pthread_getspecific(life);
    if (is_alive == NULL) {
        is_alive = malloc(sizeof *is_alive);
        atomic_init(is_alive, true);
        pthread_setspecific(life, is_alive);
    }
    return is_alive;
}

static double time_of(uint64_t key) {
    union {
        uint64_t bits;
        double time;
    } wide = {key};
    union {
        uint32_t bits;
        float time;
    } narrow = {(uint32_t)key};
    if (has(GETNEXT_KEY32)) {
        require(key >> 31 == 0 && isnormal(narrow.time), "a key is a positive float");
        return narrow.time;
    }
    require(wide.time > 0 && isnormal(wide.time), "a key is a positive double");
    return wide.time;
}

static Set *enter(Handle *handle) {
    Set *set = handle->set;
    if (has(GETNEXT_CONCURRENT)) {
        require(handle->is_alive == own_life(), "a handle stays on its thread");
        pthread_mutex_lock(&set->lock);
    } else {
        require(pthread_mutex_trylock(&set->lock) == 0, "calls come one at a time");
    }
    while (FLAW == HANGS && set->pops == FLAWED_CALL) {
        pause();
    }
    if (FLAW == CRASHES && set->pops == FLAWED_CALL) {
        (void)signal(SIGSEGV, SIG_DFL);
        (void)raise(SIGSEGV);
    }
    if (FLAW == IS_KILLED) {
        (void)raise(SIGKILL);
    }
    return set;
}

uint32_t getnext_flags(void) {
    return FLAGS;
}

void *getnext_create(uint32_t threads) {
    require(atomic_fetch_add(&instances, 1) == 0 || !has(GETNEXT_ONE_INSTANCE), "one instance");
    require(threads == 1 || (threads > 1 && has(GETNEXT_CONCURRENT)), "the count of threads");
    Set *set = calloc(1, sizeof *set);
    pthread_mutex_init(&set->lock, NULL);
    set->threads = threads;
    set->handles = calloc(threads, sizeof *set->handles);
    return set;
}

void *getnext_attach(void *pointer, uint32_t thread) {
    static Set *latest;
    Set *set = pointer;
    require(thread < set->threads && set->handles[thread].set == NULL, "a number comes once");
    set->handles[thread] = (Handle){set, own_life()};
    if (FLAW == SHARES) {
        latest = latest != NULL && atomic_load(&instances) > 1 ? latest : set;
        set->handles[thread].set = latest;
    }
    return &set->handles[thread];
}

void getnext_push(void *handle, uint64_t key, uint64_t value) {
    require(value != 0, "a value is never 0");
    if (time_of(key) > 1e200 && FLAW == EXITS) {
        exit(0);
    }
    key = FLAW == CUTS_KEYS ? (uint32_t)key : key;
    value = FLAW == CUTS_VALUES ? (uint32_t)value : value;
    Set *set = enter(handle);
    if (set->size == set->room) {
        set->room = 2 * set->room + 16;
        Entry *entries = realloc(set->entries, set->room * sizeof *entries);
        require(entries != NULL, "there is memory");
        set->entries = entries;
    }
    size_t place = set->size;
    while (place > 0 && set->entries[place - 1].key < key) {
        place--;
    }
    bool is_tied = place > 0 && set->entries[place - 1].key == key;
    require(!is_tied || !has(GETNEXT_UNIQUE_KEYS), "keys differ");
    bool is_lost = FLAW == LOSES && ++set->pushes == FLAWED_CALL;
    if (!is_lost && !(FLAW == DROPS_TIES && is_tied)) {
        for (size_t later = set->size++; later > place; later--) {
            set->entries[later] = set->entries[later - 1];
        }
        set->entries[place] = (Entry){key, value};
    }
    pthread_mutex_unlock(&set->lock);
}

uint64_t getnext_pop(void *handle) {
    Set *set = enter(handle);
    uint64_t value = 0;
    set->pops++;
    if (set->size > 3 && (has(GETNEXT_RELAXED) || FLAW == MISORDERS) && set->pops % 7 == 0) {
        Entry *passed = &set->entries[set->size - 4];
        value = passed->value;
        for (set->size--; passed < set->entries + set->size; passed++) {
            passed[0] = passed[1];
        }
    } else if (set->size > 0) {
        value = set->entries[set->size - 1].value;
        set->size -= FLAW == DOUBLES && set->pops == FLAWED_CALL ? 0 : 1;
    }
    pthread_mutex_unlock(&set->lock);
    return value;
}

void getnext_destroy(void *pointer) {
    Set *set = pointer;
    for (uint32_t thread = 0; thread < set->threads && has(GETNEXT_CONCURRENT); thread++) {
        atomic_bool *is_alive = set->handles[thread].is_alive;
        require(is_alive == NULL || atomic_load(is_alive), "a thread lasts as long as the set");
    }
    free(set->entries);
    free(set->handles);
    free(set);
    atomic_fetch_sub(&instances, 1);
}
