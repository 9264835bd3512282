// A concurrent, relaxed queue for getnext, with a handle for each thread. A thread pushes to a heap
// of its own. It pops from that, or from one other if that has an earlier key.
//
//     getnext header > getnext_queue.h
//     c++ -O3 -shared -fPIC -I. work_stealing.cpp -o libwork_stealing.so
//     getnext hold --pattern push-pop --queue ./libwork_stealing.so,multiqueue
#include "getnext_queue.h"

#include <atomic>
#include <functional>
#include <mutex>
#include <queue>
#include <random>
#include <utility>
#include <vector>

namespace {

constexpr uint64_t no_key = UINT64_MAX;

class alignas(128) Heap {
  public:
    // Only a hint, so it needs no ordering.
    uint64_t least_key() const {
        return least.load(std::memory_order_relaxed);
    }

    void push(uint64_t key, uint64_t value) {
        const std::lock_guard<std::mutex> guard(lock);
        entries.emplace(key, value);
        publish();
    }

    uint64_t pop() {
        const std::lock_guard<std::mutex> guard(lock);
        if (entries.empty()) {
            return 0;
        }
        const uint64_t value = entries.top().second;
        entries.pop();
        publish();
        return value;
    }

  private:
    using Entry = std::pair<uint64_t, uint64_t>;

    void publish() {
        least.store(entries.empty() ? no_key : entries.top().first, std::memory_order_relaxed);
    }

    std::mutex lock;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> entries;
    std::atomic<uint64_t> least{no_key};
};

// What one thread keeps for itself, on cache lines of its own.
struct alignas(128) Handle {
    std::vector<Heap> *heaps = nullptr;
    Heap *own = nullptr;
    std::minstd_rand random;
};

// Every handle is made with the set, so that threads can attach at once with no lock.
struct Set {
    std::vector<Heap> heaps;
    std::vector<Handle> handles;
};

} // namespace

uint32_t getnext_flags() {
    return GETNEXT_CONCURRENT | GETNEXT_RELAXED;
}

void *getnext_create(uint32_t threads) {
    return new Set{std::vector<Heap>(threads), std::vector<Handle>(threads)};
}

void *getnext_attach(void *set, uint32_t thread) {
    auto &[heaps, handles] = *static_cast<Set *>(set);
    handles[thread] = Handle{&heaps, &heaps[thread], std::minstd_rand(thread + 1)};
    return &handles[thread];
}

void getnext_push(void *handle, uint64_t key, uint64_t value) {
    static_cast<Handle *>(handle)->own->push(key, value);
}

uint64_t getnext_pop(void *handle) {
    auto &[heaps, own, random] = *static_cast<Handle *>(handle);
    Heap &other = (*heaps)[random() % heaps->size()];
    return other.least_key() < own->least_key() ? other.pop() : own->pop();
}

void getnext_destroy(void *set) {
    delete static_cast<Set *>(set);
}
