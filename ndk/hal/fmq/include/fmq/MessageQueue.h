// HIDL's queue. AIDL HALs often include this for the event flag alone, so only a use of the queue is an error.
#pragma once

#include <fmq/EventFlag.h>

namespace android::hardware {

enum MQFlavor : uint32_t { kSynchronizedReadWrite = 1, kUnsynchronizedWrite = 2 };

template <typename T, MQFlavor flavor>
struct MessageQueue {
    static_assert(sizeof(T) == 0, "softbinder has no HIDL, so no hardware::MessageQueue; AIDL's is AidlMessageQueue");
};

}  // namespace android::hardware
