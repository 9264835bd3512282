/* A concurrent list with the optional functions. It aborts if it does not get what FLAGS asks for,
 * or what the interface promises of threads. */
#include "getnext_queue.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

typedef struct Node {
    uint64_t key;
    uint64_t value;
    struct Node *next;
} Node;

typedef struct {
    struct Set *set;
    pthread_t thread;
} Handle;

typedef struct Set {
    pthread_mutex_t lock;
    Node *first;
    uint32_t threads;
    Handle handles[];
} Set;

static atomic_int sets;

static void require(int condition) {
    if (!condition) {
        abort();
    }
}

static Set *locked(const Handle *handle) {
    require(pthread_equal(handle->thread, pthread_self()));
    pthread_mutex_lock(&handle->set->lock);
    return handle->set;
}

uint32_t getnext_flags(void) {
    return GETNEXT_CONCURRENT | FLAGS;
}

void *getnext_create(uint32_t threads) {
    require(atomic_fetch_add(&sets, 1) == 0 || !(FLAGS & GETNEXT_ONE_INSTANCE));
    Set *set = calloc(1, sizeof(Set) + threads * sizeof(Handle));
    require(set != NULL);
    pthread_mutex_init(&set->lock, NULL);
    set->threads = threads;
    return set;
}

void *getnext_attach(void *set, uint32_t thread) {
    Set *own = set;
    require(thread < own->threads && own->handles[thread].set == NULL);
    own->handles[thread] = (Handle){own, pthread_self()};
    return &own->handles[thread];
}

void getnext_push(void *handle, uint64_t key, uint64_t value) {
    const uint64_t infinity = FLAGS & GETNEXT_KEY32 ? 0x7f800000 : 0x7ff0000000000000;
    Node *node = malloc(sizeof *node);
    require(node != NULL && key > 0 && key < infinity && value != 0);
    Set *set = locked(handle);
    Node **place = &set->first;
    while (*place != NULL && (*place)->key < key) {
        place = &(*place)->next;
    }
    require(*place == NULL || (*place)->key != key || !(FLAGS & GETNEXT_UNIQUE_KEYS));
    *node = (Node){key, value, *place};
    *place = node;
    pthread_mutex_unlock(&set->lock);
}

/* A relaxed set gives its second key, if it has one. */
uint64_t getnext_pop(void *handle) {
    Set *set = locked(handle);
    Node **place = &set->first;
    if ((FLAGS & GETNEXT_RELAXED) && *place != NULL && (*place)->next != NULL) {
        place = &(*place)->next;
    }
    Node *node = *place;
    uint64_t value = 0;
    if (node != NULL) {
        value = node->value;
        *place = node->next;
    }
    pthread_mutex_unlock(&set->lock);
    free(node);
    return value;
}

void getnext_destroy(void *set) {
    Set *own = set;
    while (own->first != NULL) {
        Node *node = own->first;
        own->first = node->next;
        free(node);
    }
    pthread_mutex_destroy(&own->lock);
    free(own);
    atomic_fetch_sub(&sets, 1);
}
