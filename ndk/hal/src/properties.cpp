// The property functions of bionic, libcutils and libbase. On a host, libbase keeps properties in each
// process and libcutils may have none. These are linked into the program, so they win over both.

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/system_properties.h>

#include <chrono>
#include <limits>
#include <thread>
#include <type_traits>

#include "property_store.h"

namespace {

namespace store = softbinder::properties;

// An empty value counts as none.
std::string value_or(const std::string& name, const std::string& fallback) {
    const std::string value = store::get(name).value_or("");
    return value.empty() ? fallback : value;
}

std::optional<bool> boolean(const std::string& name) {
    const std::string value = value_or(name, "");
    for (const char* word : {"1", "y", "yes", "on", "true"}) {
        if (value == word) return true;
    }
    for (const char* word : {"0", "n", "no", "off", "false"}) {
        if (value == word) return false;
    }
    return std::nullopt;
}

// libbase reads "010" as ten, and libcutils as eight.
enum class LeadingZero { kDecimal, kOctal };

template <typename T>
std::optional<T> number(const std::string& name, LeadingZero zero, T min = std::numeric_limits<T>::min(),
                        T max = std::numeric_limits<T>::max()) {
    const std::string text = value_or(name, "");
    const int base = zero == LeadingZero::kOctal || text.find_first_of("xX") != text.npos ? 0 : 10;
    char* end = nullptr;
    std::conditional_t<std::is_signed_v<T>, intmax_t, uintmax_t> value;
    errno = 0;
    if constexpr (std::is_signed_v<T>) {
        value = strtoimax(text.c_str(), &end, base);
    } else {
        if (text.find('-') != text.npos) return std::nullopt;
        value = strtoumax(text.c_str(), &end, base);
    }
    // libcutils lets a unit follow the number.
    const bool has_rest = *end != '\0' && zero == LeadingZero::kDecimal;
    if (errno != 0 || end == text.c_str() || has_rest || value < min || value > max) return std::nullopt;
    return static_cast<T>(value);
}

int copy_out(const std::string& value, char* out) {
    const size_t size = value.copy(out, PROP_VALUE_MAX - 1);
    out[size] = '\0';
    return static_cast<int>(size);
}

template <typename Condition>
bool wait_until(Condition holds, std::chrono::milliseconds timeout) {
    using namespace std::chrono;
    const auto start = steady_clock::now();
    while (!holds()) {
        if (duration_cast<milliseconds>(steady_clock::now() - start) >= timeout) return false;
        std::this_thread::sleep_for(5ms);
    }
    return true;
}

}  // namespace

extern "C" {

int __system_property_get(const char* name, char* value) {
    return copy_out(value_or(name, ""), value);
}

int __system_property_set(const char* name, const char* value) {
    return name && store::set(name, value ? value : "") ? 0 : -1;
}

int property_get(const char* name, char* value, const char* fallback) {
    return copy_out(value_or(name, fallback ? fallback : ""), value);
}

int property_set(const char* name, const char* value) {
    return __system_property_set(name, value);
}

int8_t property_get_bool(const char* name, int8_t fallback) {
    const std::optional<bool> value = name ? boolean(name) : std::nullopt;
    return value ? *value : fallback;
}

int32_t property_get_int32(const char* name, int32_t fallback) {
    return name ? number<int32_t>(name, LeadingZero::kOctal).value_or(fallback) : fallback;
}

int64_t property_get_int64(const char* name, int64_t fallback) {
    return name ? number<int64_t>(name, LeadingZero::kOctal).value_or(fallback) : fallback;
}

int property_list(void (*visit)(const char* name, const char* value, void* cookie), void* cookie) {
    for (const std::string& name : store::names()) visit(name.c_str(), value_or(name, "").c_str(), cookie);
    return 0;
}

}  // extern "C"

namespace android::base {

std::string GetProperty(const std::string& name, const std::string& fallback) {
    return value_or(name, fallback);
}

bool SetProperty(const std::string& name, const std::string& value) {
    return store::set(name, value);
}

bool GetBoolProperty(const std::string& name, bool fallback) {
    return boolean(name).value_or(fallback);
}

template <typename T>
T GetIntProperty(const std::string& name, T fallback, T min, T max) {
    return number<T>(name, LeadingZero::kDecimal, min, max).value_or(fallback);
}

template <typename T>
T GetUintProperty(const std::string& name, T fallback, T max) {
    return number<T>(name, LeadingZero::kDecimal, 0, max).value_or(fallback);
}

template int8_t GetIntProperty(const std::string&, int8_t, int8_t, int8_t);
template int16_t GetIntProperty(const std::string&, int16_t, int16_t, int16_t);
template int32_t GetIntProperty(const std::string&, int32_t, int32_t, int32_t);
template int64_t GetIntProperty(const std::string&, int64_t, int64_t, int64_t);
template uint8_t GetUintProperty(const std::string&, uint8_t, uint8_t);
template uint16_t GetUintProperty(const std::string&, uint16_t, uint16_t);
template uint32_t GetUintProperty(const std::string&, uint32_t, uint32_t);
template uint64_t GetUintProperty(const std::string&, uint64_t, uint64_t);

bool WaitForProperty(const std::string& name, const std::string& expected, std::chrono::milliseconds timeout) {
    return wait_until([&] { return store::get(name) == expected; }, timeout);
}

bool WaitForPropertyCreation(const std::string& name, std::chrono::milliseconds timeout) {
    return wait_until([&] { return store::get(name).has_value(); }, timeout);
}

}  // namespace android::base
