// The shared memory of a queue, whatever the type of its messages. Not a stable API: use AidlMessageQueue.
//
// Two 64-bit counters hold the bytes that have been read and written so far, and a position in the ring is a
// counter modulo the ring's size. The peer can write anything to them, so each is checked whenever it is loaded.
#pragma once

#include <android-base/unique_fd.h>
#include <fmq/EventFlag.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace softbinder::fmq {

/** The contents of an MQDescriptor. */
struct Plan {
    enum Flavor : int32_t { kSynchronized = 1, kUnsynchronized = 2 };

    struct Grantor {
        int32_t file;
        int32_t offset;
        int64_t extent;
    };

    std::vector<android::base::unique_fd> files;
    std::vector<int32_t> ints;
    std::vector<Grantor> grantors;
    int32_t quantum = 0;
    int32_t flavor = 0;
};

class Ring {
  public:
    /** Room for messages, which goes on at the ring's start if it reaches its end. */
    struct Span {
        void* first;
        size_t first_count;
        void* second;
        size_t second_count;
    };

    /** New memory. The ring itself lies in `buffer`, if that is open. Logs why it fails, and gives null. */
    static std::unique_ptr<Ring> create(size_t quantum, Plan::Flavor flavor, size_t capacity, bool has_event_flag,
                                        android::base::unique_fd buffer, size_t buffer_size);

    /** Logs why a plan is refused, and gives null. */
    static std::unique_ptr<Ring> open(size_t quantum, Plan::Flavor flavor, Plan plan, bool resets_counters);

    ~Ring();

    const Plan& plan() const { return plan_; }
    size_t capacity() const { return size_ / plan_.quantum; }
    uint8_t* bytes() const { return bytes_; }
    std::atomic<uint32_t>* event_flag_word() const { return event_flag_word_; }

    /** More than the capacity if the writer has overtaken this reader. Both are 0 for corrupt counters. */
    size_t readable() const;
    size_t writable() const;

    std::optional<Span> begin_write(size_t count) const;
    bool commit_write(size_t count);
    /** A reader that has been overtaken fails once, and goes on after the newest message. */
    std::optional<Span> begin_read(size_t count) const;
    bool commit_read(size_t count);

    /** Repeats `attempt` after each `awaited` event until it succeeds, and then signals `done`. */
    bool block(const std::function<bool()>& attempt, size_t count, uint32_t awaited, uint32_t done,
               int64_t timeout_nanos, android::hardware::EventFlag* flag) const;

  private:
    struct Counters {
        uint64_t read;
        uint64_t written;

        uint64_t unread() const { return written - read; }
    };

    struct Mapping {
        void* start;
        size_t length;
    };

    explicit Ring(Plan plan) : plan_(std::move(plan)) {}

    bool is_synchronized() const { return plan_.flavor == Plan::kSynchronized; }
    void* map(size_t grantor, int64_t least_extent);
    std::optional<Counters> counters() const;
    std::optional<Counters> with_room_for(size_t count) const;
    std::optional<Counters> with_unread(size_t count) const;
    Span span(uint64_t counter, size_t count) const;

    const Plan plan_;
    std::vector<Mapping> mappings_;
    uint8_t* bytes_ = nullptr;
    size_t size_ = 0;
    /** Each reader of an unsynchronized queue counts for itself. */
    std::atomic<uint64_t> own_read_ = 0;
    std::atomic<uint64_t>* read_ = &own_read_;
    std::atomic<uint64_t>* written_ = nullptr;
    std::atomic<uint32_t>* event_flag_word_ = nullptr;
    android::hardware::EventFlag* event_flag_ = nullptr;
    mutable std::atomic<bool> has_reported_corruption_ = false;
};

}  // namespace softbinder::fmq
