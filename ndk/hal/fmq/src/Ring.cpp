#include <errno.h>
#include <fcntl.h>
#include <fmq/Ring.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>

namespace softbinder::fmq {
namespace {

using android::base::unique_fd;
using android::hardware::EventFlag;

enum : size_t { kReadCounter, kWriteCounter, kBytes, kEventFlag };

constexpr int32_t kWord = 8;
// Offsets travel as ints, and the event flag lies behind the ring.
constexpr size_t kLargestRing = INT32_MAX - 0x10000;

std::nullptr_t refuse(const std::string& why) {
    fprintf(stderr, "softbinder: message queue: %s\n", why.c_str());
    return nullptr;
}

std::nullptr_t refuse_errno(const char* action) {
    const std::string cause = strerror(errno);
    return refuse(action + (": " + cause));
}

size_t round_up(size_t size, size_t unit) {
    return (size + unit - 1) / unit * unit;
}

}  // namespace

std::unique_ptr<Ring> Ring::create(size_t quantum, Plan::Flavor flavor, size_t capacity, bool has_event_flag,
                                   unique_fd buffer, size_t buffer_size) {
    if (capacity == 0 || capacity > kLargestRing / quantum) {
        return refuse("it cannot hold " + std::to_string(capacity) + " messages of " +
                      std::to_string(quantum) + " bytes");
    }
    const int64_t size = capacity * quantum;
    const bool has_buffer = buffer.get() >= 0;
    if (has_buffer && buffer_size < size_t(size)) {
        return refuse("it needs " + std::to_string(size) + " bytes, and its buffer has " + std::to_string(buffer_size));
    }
    const int32_t flag_offset = 2 * kWord + (has_buffer ? 0 : round_up(size, kWord));

    Plan plan;
    plan.quantum = quantum;
    plan.flavor = flavor;
    plan.grantors = {{0, 0, kWord}, {0, kWord, kWord}, {has_buffer ? 1 : 0, has_buffer ? 0 : 2 * kWord, size}};
    if (has_event_flag) plan.grantors.push_back({0, flag_offset, sizeof(uint32_t)});
    const int file = plan.files.emplace_back(memfd_create("MessageQueue", MFD_CLOEXEC | MFD_ALLOW_SEALING)).get();
    if (file < 0 || ftruncate(file, round_up(flag_offset + kWord, getpagesize())) != 0) {
        return refuse_errno("cannot make its memory");
    }
    if (has_buffer) plan.files.push_back(std::move(buffer));
    return open(quantum, flavor, std::move(plan), true);
}

std::unique_ptr<Ring> Ring::open(size_t quantum, Plan::Flavor flavor, Plan plan, bool resets_counters) {
    if (plan.grantors.size() <= kBytes) {
        return refuse("the descriptor has " + std::to_string(plan.grantors.size()) + " grantors, and needs 3 or 4");
    }
    if (plan.quantum < 0 || size_t(plan.quantum) != quantum) {
        return refuse("its messages have " + std::to_string(plan.quantum) + " bytes, not " + std::to_string(quantum));
    }
    if (plan.flavor != flavor) {
        return refuse("the descriptor has the flavor " + std::to_string(plan.flavor) + ", not " +
                      std::to_string(flavor));
    }
    const int64_t size = plan.grantors[kBytes].extent;
    if (size % plan.quantum != 0) return refuse("its ring of " + std::to_string(size) + " bytes ends within a message");

    std::unique_ptr<Ring> ring(new Ring(std::move(plan)));
    ring->size_ = size;
    ring->bytes_ = static_cast<uint8_t*>(ring->map(kBytes, quantum));
    ring->written_ = static_cast<std::atomic<uint64_t>*>(ring->map(kWriteCounter, kWord));
    if (ring->is_synchronized()) ring->read_ = static_cast<std::atomic<uint64_t>*>(ring->map(kReadCounter, kWord));
    if (!ring->bytes_ || !ring->written_ || !ring->read_) return nullptr;
    if (ring->plan_.grantors.size() > kEventFlag) {
        ring->event_flag_word_ = static_cast<std::atomic<uint32_t>*>(ring->map(kEventFlag, sizeof(uint32_t)));
        if (EventFlag::createEventFlag(ring->event_flag_word_, &ring->event_flag_) != android::OK) return nullptr;
    }
    if (resets_counters) {
        ring->read_->store(0, std::memory_order_release);
        ring->written_->store(0, std::memory_order_release);
    }
    return ring;
}

Ring::~Ring() {
    EventFlag::deleteEventFlag(&event_flag_);
    for (const Mapping& mapping : mappings_) munmap(mapping.start, mapping.length);
}

void* Ring::map(size_t grantor, int64_t least_extent) {
    const auto [index, offset, extent] = plan_.grantors[grantor];
    const std::string name = "grantor " + std::to_string(grantor) + " (" + std::to_string(extent) + " bytes at " +
                             std::to_string(offset) + " of file " + std::to_string(index) + ")";
    if (index < 0 || size_t(index) >= plan_.files.size()) return refuse(name + " names a file that is not there");
    if (offset < 0 || offset % kWord != 0) return refuse(name + " is not aligned");
    if (extent < least_extent || extent > INT32_MAX) return refuse(name + " has an impossible size");

    // Touching a page that the peer has cut off would raise SIGBUS. Only a memfd can rule that out.
    const int file = plan_.files[index].get();
    fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK);
    struct stat status;
    if (fstat(file, &status) != 0) return refuse_errno("cannot examine its memory");
    if (status.st_size < offset + extent) return refuse(name + " lies beyond the file's end");

    const size_t lead = offset % getpagesize();
    void* const start = mmap(nullptr, lead + extent, PROT_READ | PROT_WRITE, MAP_SHARED, file, offset - lead);
    if (start == MAP_FAILED) return refuse_errno("cannot map its memory");
    mappings_.push_back({start, lead + extent});
    return static_cast<uint8_t*>(start) + lead;
}

std::optional<Ring::Counters> Ring::counters() const {
    Counters now{read_->load(std::memory_order_acquire), written_->load(std::memory_order_acquire)};
    // A thread that neither reads nor writes can see both move between its two loads.
    if (is_synchronized() && now.unread() > size_ && read_->load(std::memory_order_acquire) != now.read) {
        now.read = now.written - size_;
    }
    const bool is_aligned = now.read % plan_.quantum == 0 && now.written % plan_.quantum == 0;
    if (is_aligned && (now.unread() <= size_ || !is_synchronized())) return now;
    if (!has_reported_corruption_.exchange(true)) {
        refuse("its counters are corrupt: " + std::to_string(now.read) + " bytes read and " +
               std::to_string(now.written) + " written, of a ring of " + std::to_string(size_));
    }
    return std::nullopt;
}

size_t Ring::readable() const {
    const auto now = counters();
    return now ? now->unread() / plan_.quantum : 0;
}

size_t Ring::writable() const {
    const auto now = counters();
    return now && now->unread() <= size_ ? (size_ - now->unread()) / plan_.quantum : 0;
}

std::optional<Ring::Counters> Ring::with_room_for(size_t count) const {
    const auto now = counters();
    if (!now || count > (size_ - (is_synchronized() ? now->unread() : 0)) / plan_.quantum) return std::nullopt;
    return now;
}

std::optional<Ring::Counters> Ring::with_unread(size_t count) const {
    const auto now = counters();
    if (now && now->unread() > size_) {
        read_->store(now->written, std::memory_order_release);
        return std::nullopt;
    }
    return now && count <= now->unread() / plan_.quantum ? now : std::nullopt;
}

Ring::Span Ring::span(uint64_t counter, size_t count) const {
    const size_t offset = counter % size_;
    const size_t first_count = std::min(count, (size_ - offset) / plan_.quantum);
    return {bytes_ + offset, first_count, first_count < count ? bytes_ : nullptr, count - first_count};
}

std::optional<Ring::Span> Ring::begin_write(size_t count) const {
    const auto now = with_room_for(count);
    return now ? std::optional(span(now->written, count)) : std::nullopt;
}

bool Ring::commit_write(size_t count) {
    const auto now = with_room_for(count);
    if (now) written_->store(now->written + count * plan_.quantum, std::memory_order_release);
    return now.has_value();
}

std::optional<Ring::Span> Ring::begin_read(size_t count) const {
    const auto now = with_unread(count);
    return now ? std::optional(span(now->read, count)) : std::nullopt;
}

bool Ring::commit_read(size_t count) {
    const auto now = with_unread(count);
    if (now) read_->store(now->read + count * plan_.quantum, std::memory_order_release);
    return now.has_value();
}

bool Ring::block(const std::function<bool()>& attempt, size_t count, uint32_t awaited, uint32_t done,
                 int64_t timeout_nanos, EventFlag* flag) const {
    if (!flag) flag = event_flag_;
    if (!flag) refuse("it cannot block: it was made without an event flag, and the call names none");
    if (!flag || awaited == 0 || count > capacity()) return false;

    const auto start = std::chrono::steady_clock::now();
    while (!attempt()) {
        const int64_t spent = std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count();
        if (!counters() || (timeout_nanos != 0 && spent >= timeout_nanos)) return false;
        uint32_t taken;
        const android::status_t status = flag->wait(awaited, &taken, timeout_nanos ? timeout_nanos - spent : 0, true);
        if (status != android::OK && status != android::TIMED_OUT) return false;
    }
    flag->wake(done);
    return true;
}

}  // namespace softbinder::fmq
