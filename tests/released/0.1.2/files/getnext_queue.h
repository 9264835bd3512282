/* The interface of a priority queue that getnext loads from a shared library.
 *
 *     cc -O3 -shared -fPIC mine.c -o libmine.so
 *     getnext check ./libmine.so
 *
 * The queue holds pairs of a key and a value, and gives back the value of a least key.
 *
 * A key is the bits of a positive, finite double, so it sorts the same as an integer and as a
 * double. Keys come in any order, and may be earlier than the last one popped. Equal keys may come
 * out in any order. A value is any 64 bits but 0. Two values may be equal.
 *
 * Many sets may exist at once, each in use on a different thread. So keep a set's state in what
 * getnext_create returns, or else give GETNEXT_ONE_INSTANCE.
 *
 * No function may throw an exception. Later versions may add optional functions and flags, and a
 * library that was built with this header will go on working.
 */
#ifndef GETNEXT_QUEUE_H
#define GETNEXT_QUEUE_H

#include <stdint.h>

#ifdef _WIN32
#define GETNEXT_EXPORT __declspec(dllexport)
#else
#define GETNEXT_EXPORT __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

enum {
    /* Threads may push and pop at once. Otherwise calls on one set come one at a time, though not
     * always from the same thread. */
    GETNEXT_CONCURRENT = 1,
    /* A pop may pass over earlier keys, or give 0 while the set holds some. Threads that go on
     * popping must still get every value in the end. */
    GETNEXT_RELAXED = 2,
    /* The set cannot hold two equal keys, and is never asked to. */
    GETNEXT_UNIQUE_KEYS = 4,
    /* Keys must be under 2^31. Each is then the bits of a positive, finite float. */
    GETNEXT_KEY32 = 8,
    /* Only one set may exist at a time. Another may be created once it is destroyed. */
    GETNEXT_ONE_INSTANCE = 16
};

/* Optional. The flags above, joined by |. Without it there are none. */
GETNEXT_EXPORT uint32_t getnext_flags(void);

/* An empty set, for at most so many threads. That is 1 unless the queue is concurrent. */
GETNEXT_EXPORT void *getnext_create(uint32_t threads);

/* Optional. The handle that one thread will push and pop with. Without it, the handle is the set.
 *
 * `thread` is under the set's `threads`, and each number comes at most once. Several threads may
 * attach at once, and while others push and pop. A concurrent set's handle is attached and used on
 * one operating-system thread, which lasts as long as the set. The set owns its handles. */
GETNEXT_EXPORT void *getnext_attach(void *set, uint32_t thread);

GETNEXT_EXPORT void getnext_push(void *handle, uint64_t key, uint64_t value);

/* Removes a least key and returns its value, or returns 0 if the set is empty. */
GETNEXT_EXPORT uint64_t getnext_pop(void *handle);

/* Frees the set, which need not be empty, and its handles. No other call on it is in progress. It
 * may come from a thread that has not attached. */
GETNEXT_EXPORT void getnext_destroy(void *set);

#ifdef __cplusplus
}
#endif

#endif
