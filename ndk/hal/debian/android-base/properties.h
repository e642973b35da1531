// Debian's header declares the waits for bionic only.
#pragma once

#include_next <android-base/properties.h>

namespace android::base {

bool WaitForProperty(const std::string& key, const std::string& expected_value,
                     std::chrono::milliseconds timeout = std::chrono::milliseconds::max());
bool WaitForPropertyCreation(const std::string& key,
                             std::chrono::milliseconds timeout = std::chrono::milliseconds::max());

}  // namespace android::base
