// What AOSP's code takes for granted from Android's C library and kernel headers. It is also the
// precompiled header, so it includes the standard headers that most files need.
#pragma once

#include <signal.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/user.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <bitset>
#include <chrono>
#include <climits>
#include <condition_variable>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <iostream>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <sstream>
#include <string>
#include <thread>
#include <unordered_map>
#include <variant>
#include <vector>

// Android's <stdatomic.h> is <atomic> in C++. Clang's own has macros that break <atomic>.
#define __CLANG_STDATOMIC_H
using std::atomic_bool, std::atomic_int, std::atomic_int_least32_t, std::atomic_thread_fence;
using std::memory_order_acquire, std::memory_order_relaxed, std::memory_order_release, std::memory_order_seq_cst;

// Only Android's kernels have these flags. Linux ignores them.
constexpr int FLAT_BINDER_FLAG_SCHED_POLICY_SHIFT = 9;
constexpr int FLAT_BINDER_FLAG_INHERIT_RT = 0x800;

// AOSP fixes the mark of its tokens when it is compiled. This lets one build play each kind.
inline int32_t token_mark() {
    const char* chosen = getenv("AOSP_TOKEN_MARK");
    const char* mark = chosen != nullptr && strlen(chosen) == 4 ? chosen : "SYST";
    return mark[0] << 24 | mark[1] << 16 | mark[2] << 8 | mark[3];
}
