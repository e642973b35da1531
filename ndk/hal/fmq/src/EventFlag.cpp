#include <errno.h>
#include <fmq/EventFlag.h>
#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace android::hardware {
namespace {

timespec monotonic_time_in(int64_t nanos) {
    constexpr int64_t kSecond = 1'000'000'000;
    timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    if (nanos < 0) return time;
    const int64_t fraction = time.tv_nsec + nanos % kSecond;
    time.tv_sec += nanos / kSecond + fraction / kSecond;
    time.tv_nsec = fraction % kSecond;
    return time;
}

}  // namespace

status_t EventFlag::createEventFlag(std::atomic<uint32_t>* word, EventFlag** flag) {
    if (!flag) return BAD_VALUE;
    *flag = word ? new EventFlag(word) : nullptr;
    return word ? OK : BAD_VALUE;
}

status_t EventFlag::deleteEventFlag(EventFlag** flag) {
    if (!flag || !*flag) return BAD_VALUE;
    delete *flag;
    *flag = nullptr;
    return OK;
}

status_t EventFlag::wake(uint32_t bits) {
    // Nobody sleeps for a bit that was set already.
    if ((word_->fetch_or(bits) & bits) == bits) return OK;
    return syscall(SYS_futex, word_, FUTEX_WAKE_BITSET, INT_MAX, nullptr, nullptr, bits) < 0 ? -errno : OK;
}

status_t EventFlag::wait(uint32_t bits, uint32_t* taken, int64_t timeoutNanos, bool retry) {
    if (bits == 0 || !taken) return BAD_VALUE;
    const timespec deadline = monotonic_time_in(timeoutNanos);
    const timespec* const until = timeoutNanos ? &deadline : nullptr;
    for (bool was_woken = false;;) {
        const uint32_t seen = word_->fetch_and(~bits);
        *taken = seen & bits;
        if (*taken != 0) return OK;
        // Another waiter took the bits. Readers of an unsynchronized queue rely on returning then.
        if (was_woken && !retry) return -EINTR;
        was_woken = syscall(SYS_futex, word_, FUTEX_WAIT_BITSET, seen, until, nullptr, bits) == 0;
        if (!was_woken && errno != EAGAIN && !(errno == EINTR && retry)) return -errno;
    }
}

}  // namespace android::hardware
