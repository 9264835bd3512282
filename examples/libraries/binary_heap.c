/* A binary heap as a queue for getnext.
 *
 *     getnext header > getnext_queue.h
 *     cc -O3 -shared -fPIC -I. binary_heap.c -o libbinary_heap.so
 *     getnext check ./libbinary_heap.so
 */
#include "getnext_queue.h"

#include <stdlib.h>

typedef struct {
    uint64_t key;
    uint64_t value;
} Entry;

/* All of a set's state is here, since many sets may exist at once. */
typedef struct {
    Entry *entries;
    size_t size;
    size_t room;
} Heap;

static void *or_abort(void *memory) {
    if (memory == NULL) {
        abort();
    }
    return memory;
}

void *getnext_create(uint32_t threads) {
    (void)threads;
    return or_abort(calloc(1, sizeof(Heap)));
}

void getnext_push(void *handle, uint64_t key, uint64_t value) {
    Heap *heap = handle;
    if (heap->size == heap->room) {
        heap->room = 2 * heap->room + 16;
        heap->entries = or_abort(realloc(heap->entries, heap->room * sizeof(Entry)));
    }
    Entry *entries = heap->entries;
    size_t hole = heap->size++;
    while (hole > 0 && key < entries[(hole - 1) / 2].key) {
        entries[hole] = entries[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    entries[hole] = (Entry){key, value};
}

uint64_t getnext_pop(void *handle) {
    Heap *heap = handle;
    if (heap->size == 0) {
        return 0;
    }
    Entry *entries = heap->entries;
    const uint64_t least = entries[0].value;
    const size_t size = --heap->size;
    const Entry last = entries[size];
    size_t hole = 0;
    for (size_t child = 1; child < size; child = 2 * hole + 1) {
        /* A left child's brother is at worst `last`, which is still in its place. */
        child += entries[child + 1].key < entries[child].key;
        if (last.key <= entries[child].key) {
            break;
        }
        entries[hole] = entries[child];
        hole = child;
    }
    entries[hole] = last;
    return least;
}

void getnext_destroy(void *set) {
    Heap *heap = set;
    free(heap->entries);
    free(heap);
}
