// Android's libbase has this since version 12, and Debian's is older.
#pragma once

#include <charconv>
#include <cstdint>
#include <string>
#include <vector>

namespace android::base {

// Two lower-case digits for each byte.
inline std::string HexString(const void* bytes, size_t size) {
    constexpr char kDigits[] = "0123456789abcdef";
    std::string text;
    for (size_t at = 0; at < size; at++) {
        const uint8_t byte = static_cast<const uint8_t*>(bytes)[at];
        text += {kDigits[byte / 16], kDigits[byte % 16]};
    }
    return text;
}

inline bool HexToBytes(const std::string& text, std::vector<uint8_t>* bytes) {
    if (text.size() % 2 != 0) return false;
    bytes->assign(text.size() / 2, 0);
    const char* digits = text.data();
    for (uint8_t& byte : *bytes) {
        if (std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) return false;
        digits += 2;
    }
    return true;
}

}  // namespace android::base
