// Android's fast message queue: a ring in shared memory that one process writes and others read, without a call.
#pragma once

#include <aidl/android/hardware/common/fmq/MQDescriptor.h>
#include <aidl/android/hardware/common/fmq/SynchronizedReadWrite.h>
#include <aidl/android/hardware/common/fmq/UnsynchronizedWrite.h>
#include <fcntl.h>
#include <fmq/EventFlag.h>
#include <fmq/MemTransaction.h>
#include <fmq/Ring.h>

#include <type_traits>

// HALs rely on Android's header to include these.
#include <cutils/ashmem.h>
#include <cutils/native_handle.h>
#include <sys/mman.h>
#include <utils/Log.h>
#include <utils/SystemClock.h>

namespace softbinder::fmq {

template <typename T, typename = void>
inline constexpr bool is_fixed_size = std::is_arithmetic_v<T> || std::is_enum_v<T>;

template <typename T>
inline constexpr bool is_fixed_size<T, std::void_t<typename T::fixed_size>> = T::fixed_size::value;

}  // namespace softbinder::fmq

namespace android {

using ::aidl::android::hardware::common::fmq::MQDescriptor;
using ::aidl::android::hardware::common::fmq::SynchronizedReadWrite;
using ::aidl::android::hardware::common::fmq::UnsynchronizedWrite;

/**
 * One end of a queue of T. One thread at a time may write, and one may read each end.
 *
 * With SynchronizedReadWrite there is one reader, and a write fails when the ring is full. With UnsynchronizedWrite
 * each reader has its own position, a write never waits, and a reader that was overtaken fails once.
 *
 * If a queue cannot be made or opened, the reason is logged, isValid() is false, and every operation fails.
 */
template <typename T, typename Flavor>
struct AidlMessageQueue final {
    static_assert(softbinder::fmq::is_fixed_size<T>, "a message is a number, an enum or a @FixedSize parcelable");
    static_assert(std::is_same_v<Flavor, SynchronizedReadWrite> || std::is_same_v<Flavor, UnsynchronizedWrite>,
                  "a queue's flavor is SynchronizedReadWrite or UnsynchronizedWrite");

    using MemRegion = softbinder::fmq::Region<T>;
    using MemTransaction = softbinder::fmq::Transaction<T>;

    /** A new queue. Blocking needs an event flag. */
    AidlMessageQueue(size_t capacity, bool hasEventFlag = false) : AidlMessageQueue(capacity, hasEventFlag, {}, 0) {}

    /** A new queue whose ring lies at the start of `buffer`. */
    AidlMessageQueue(size_t capacity, bool hasEventFlag, base::unique_fd buffer, size_t bufferSize)
        : ring_(Ring::create(sizeof(T), kFlavor, capacity, hasEventFlag, std::move(buffer), bufferSize)) {}

    /** Another end of a queue. As on Android, it is emptied unless `resetPointers` is false. */
    AidlMessageQueue(const MQDescriptor<T, Flavor>& descriptor, bool resetPointers = true)
        : ring_(Ring::open(sizeof(T), kFlavor, plan_of(descriptor), resetPointers)) {}

    AidlMessageQueue(const AidlMessageQueue&) = delete;
    AidlMessageQueue& operator=(const AidlMessageQueue&) = delete;

    bool isValid() const { return ring_ != nullptr; }

    /** What to send to the other end. */
    MQDescriptor<T, Flavor> dupeDesc() const {
        MQDescriptor<T, Flavor> descriptor;
        if (!ring_) return descriptor;
        const Plan& plan = ring_->plan();
        for (const auto& [file, offset, extent] : plan.grantors) {
            auto& grantor = descriptor.grantors.emplace_back();
            grantor.fdIndex = file;
            grantor.offset = offset;
            grantor.extent = extent;
        }
        for (const auto& file : plan.files) descriptor.handle.fds.emplace_back(fcntl(file.get(), F_DUPFD_CLOEXEC, 0));
        descriptor.handle.ints = plan.ints;
        descriptor.quantum = plan.quantum;
        descriptor.flags = plan.flavor;
        return descriptor;
    }

    size_t getQuantumSize() const { return sizeof(T); }
    size_t getQuantumCount() const { return ring_ ? ring_->capacity() : 0; }
    size_t availableToRead() const { return ring_ ? ring_->readable() : 0; }
    size_t availableToWrite() const { return ring_ ? ring_->writable() : 0; }
    uint8_t* getRingBufferPtr() const { return ring_ ? ring_->bytes() : nullptr; }

    /** For EventFlag::createEventFlag. Null if the queue has none. */
    std::atomic<uint32_t>* getEventFlagWord() const { return ring_ ? ring_->event_flag_word() : nullptr; }

    /** Writes all of the messages or none, and wakes nobody. */
    bool write(const T* data, size_t count = 1) {
        MemTransaction slots;
        return beginWrite(count, &slots) && slots.copyTo(data, 0, count) && commitWrite(count);
    }

    /** Reads all of the messages or none, and wakes nobody. */
    bool read(T* data, size_t count = 1) {
        MemTransaction slots;
        return beginRead(count, &slots) && slots.copyFrom(data, 0, count) && commitRead(count);
    }

    /** Waits for room, which `readEvent` announces, and then signals `writeEvent`. A timeout of 0 is none. */
    bool writeBlocking(const T* data, size_t count, uint32_t readEvent, uint32_t writeEvent, int64_t timeoutNanos = 0,
                       hardware::EventFlag* flag = nullptr) {
        static_assert(kFlavor == Plan::kSynchronized, "only a synchronized queue can block");
        const auto attempt = [&] { return write(data, count); };
        return ring_ && data && ring_->block(attempt, count, readEvent, writeEvent, timeoutNanos, flag);
    }

    /** Waits for messages, which `writeEvent` announces, and then signals `readEvent`. A timeout of 0 is none. */
    bool readBlocking(T* data, size_t count, uint32_t readEvent, uint32_t writeEvent, int64_t timeoutNanos = 0,
                      hardware::EventFlag* flag = nullptr) {
        static_assert(kFlavor == Plan::kSynchronized, "only a synchronized queue can block");
        const auto attempt = [&] { return read(data, count); };
        return ring_ && data && ring_->block(attempt, count, writeEvent, readEvent, timeoutNanos, flag);
    }

    bool writeBlocking(const T* data, size_t count, int64_t timeoutNanos = 0) {
        return writeBlocking(data, count, kNotFull, kNotEmpty, timeoutNanos);
    }

    bool readBlocking(T* data, size_t count, int64_t timeoutNanos = 0) {
        return readBlocking(data, count, kNotFull, kNotEmpty, timeoutNanos);
    }

    /** Gives the slots for `count` messages, to be filled in place before commitWrite. */
    bool beginWrite(size_t count, MemTransaction* slots) const {
        return ring_ && lend(ring_->begin_write(count), slots);
    }
    bool commitWrite(size_t count) { return ring_ && ring_->commit_write(count); }

    /** Gives the next `count` messages, to be read in place before commitRead. */
    bool beginRead(size_t count, MemTransaction* slots) const {
        return ring_ && lend(ring_->begin_read(count), slots);
    }
    bool commitRead(size_t count) { return ring_ && ring_->commit_read(count); }

  private:
    using Plan = softbinder::fmq::Plan;
    using Ring = softbinder::fmq::Ring;

    static constexpr uint32_t kNotFull = 1;
    static constexpr uint32_t kNotEmpty = 2;
    static constexpr Plan::Flavor kFlavor =
        std::is_same_v<Flavor, SynchronizedReadWrite> ? Plan::kSynchronized : Plan::kUnsynchronized;

    static Plan plan_of(const MQDescriptor<T, Flavor>& descriptor) {
        Plan plan;
        for (const auto& fd : descriptor.handle.fds) plan.files.emplace_back(fcntl(fd.get(), F_DUPFD_CLOEXEC, 0));
        for (const auto& it : descriptor.grantors) plan.grantors.push_back({it.fdIndex, it.offset, it.extent});
        plan.ints = descriptor.handle.ints;
        plan.quantum = descriptor.quantum;
        plan.flavor = descriptor.flags;
        return plan;
    }

    static bool lend(const std::optional<Ring::Span>& span, MemTransaction* slots) {
        const Ring::Span room = span.value_or(Ring::Span{});
        *slots = {{static_cast<T*>(room.first), room.first_count}, {static_cast<T*>(room.second), room.second_count}};
        return span.has_value();
    }

    const std::unique_ptr<Ring> ring_;
};

}  // namespace android
