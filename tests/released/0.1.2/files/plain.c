/* A sorted list, with only the functions that a library must have. */
#include "getnext_queue.h"

#include <stdlib.h>

typedef struct Node {
    uint64_t key;
    uint64_t value;
    struct Node *next;
} Node;

/* The set is a first node that holds nothing. */
void *getnext_create(uint32_t threads) {
    if (threads != 1) {
        abort();
    }
    return calloc(1, sizeof(Node));
}

void getnext_push(void *handle, uint64_t key, uint64_t value) {
    Node *before = handle;
    Node *node = malloc(sizeof *node);
    if (node == NULL || value == 0) {
        abort();
    }
    while (before->next != NULL && before->next->key < key) {
        before = before->next;
    }
    *node = (Node){key, value, before->next};
    before->next = node;
}

uint64_t getnext_pop(void *handle) {
    Node *head = handle;
    Node *first = head->next;
    if (first == NULL) {
        return 0;
    }
    const uint64_t value = first->value;
    head->next = first->next;
    free(first);
    return value;
}

void getnext_destroy(void *set) {
    while (getnext_pop(set) != 0) {
    }
    free(set);
}
