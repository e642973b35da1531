// HALs that were ported from HIDL often still include this. softbinder has no libhidlbase, so the functions
// can be named, but a call does not compile.
#pragma once

#include <stddef.h>

namespace android::hardware {

void configureRpcThreadpool(size_t max_threads, bool caller_will_join) = delete;  // needs HIDL
void joinRpcThreadpool() = delete;                                                // needs HIDL

}  // namespace android::hardware
