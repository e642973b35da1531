// Up to 32 events that threads of any process signal and await, in one word of shared memory.
#pragma once

#include <time.h>
#include <utils/Errors.h>

#include <atomic>
#include <cstdint>

namespace android::hardware {

struct EventFlag {
    /** `word` must outlive the flag. A queue's getEventFlagWord() gives one. */
    static status_t createEventFlag(std::atomic<uint32_t>* word, EventFlag** flag);

    /** Also sets `*flag` to null. */
    static status_t deleteEventFlag(EventFlag** flag);

    /** Sets `bits`, and wakes those who wait for any of them. A bit stays set until a wait takes it. */
    status_t wake(uint32_t bits);

    /**
     * Waits until any of `bits` is set, clears those, and puts them in `*taken`.
     *
     * Gives TIMED_OUT after `timeoutNanos`, of which 0 means never. Unless `retry` is set, it gives
     * -EINTR after a signal, and when another waiter has taken the bits.
     */
    status_t wait(uint32_t bits, uint32_t* taken, int64_t timeoutNanos = 0, bool retry = false);

    EventFlag(const EventFlag&) = delete;
    EventFlag& operator=(const EventFlag&) = delete;

  private:
    explicit EventFlag(std::atomic<uint32_t>* word) : word_(word) {}
    ~EventFlag() = default;

    std::atomic<uint32_t>* const word_;
};

}  // namespace android::hardware
