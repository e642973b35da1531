// `android::internal::ToString` shows a value of any AIDL type, in Android's format.

#pragma once

#include <android/binder_auto_utils.h>
#include <android/binder_interface_utils.h>
#include <android/binder_parcelable_utils.h>

#include <codecvt>
#include <locale>
#include <memory>
#include <optional>
#include <sstream>
#include <string>
#include <type_traits>

// Android's header brings these along where a build has them, and platform code relies on that.
#if __has_include(<utils/String16.h>) && __has_include(<utils/StrongPointer.h>)
#include <utils/String16.h>
#include <utils/StrongPointer.h>
#endif
#if __has_include(<binder/RpcSession.h>)
#include <binder/IBinder.h>
#include <binder/IInterface.h>
#endif

namespace ndk::internal {

template <template <typename> class Expression, typename T, typename = void>
inline constexpr bool kCompiles = false;
template <template <typename> class Expression, typename T>
inline constexpr bool kCompiles<Expression, T, std::void_t<Expression<T>>> = true;

template <typename T>
using ToStringMethod = decltype(std::declval<const T&>().toString());
template <typename T>
using ToStringFunction = decltype(toString(std::declval<const T&>()));
template <typename T>
using Iteration = std::pair<typename T::value_type*, decltype(std::declval<const T&>().begin())>;

/// Half of a surrogate pair is no character, and becomes U+FFFD.
inline std::string toUtf8(char16_t unit) {
    const unsigned code = unit >= 0xD800 && unit <= 0xDFFF ? 0xFFFD : unit;
    const auto byte = [](unsigned marker, unsigned bits) {
        return static_cast<char>(marker | (bits & 0x3F));
    };
    if (code < 0x80) return {static_cast<char>(code)};
    if (code < 0x800) return {byte(0xC0, code >> 6), byte(0x80, code)};
    return {byte(0xE0, code >> 12), byte(0x80, code >> 6), byte(0x80, code)};
}

}  // namespace ndk::internal

namespace android::internal {

template <typename T>
std::string ToString([[maybe_unused]] const T& value) {
    namespace in = ::ndk::internal;
    if constexpr (std::is_same_v<T, bool>) {
        return value ? "true" : "false";
    } else if constexpr (std::is_same_v<T, char16_t>) {
        return in::toUtf8(value);
    } else if constexpr (std::is_arithmetic_v<T>) {
        return std::to_string(value);
    } else if constexpr (std::is_same_v<T, std::string>) {
        return value;
    } else if constexpr (std::is_same_v<T, ::ndk::SpAIBinder>) {
        std::ostringstream text;
        text << "binder:" << static_cast<const void*>(value.get());
        return text.str();
    } else if constexpr (std::is_same_v<T, ::ndk::ScopedFileDescriptor>) {
        return "fd:" + std::to_string(value.get());
    } else if constexpr (std::is_same_v<T, ::ndk::AParcelableHolder>) {
        return "AParcelableHolder";
    } else if constexpr (std::is_base_of_v<::ndk::ICInterface, T>) {
        return "<interface>";
    } else if constexpr (in::kIs<std::optional, T> || in::kIs<std::unique_ptr, T> ||
                         in::kIs<std::shared_ptr, T> || std::is_pointer_v<T>) {
        return value ? internal::ToString(*value) : "(null)";
    } else if constexpr (in::kCompiles<in::ToStringMethod, T>) {
        return value.toString();
    } else if constexpr (in::kCompiles<in::ToStringFunction, T>) {
        return toString(value);
    } else if constexpr (in::kCompiles<in::Iteration, T>) {
        std::string text = "[";
        const char* separator = "";
        for (const auto& element : value) {
            text += std::exchange(separator, ", ");
            text += internal::ToString<typename T::value_type>(element);
        }
        return text + "]";
    } else {
        return "{no toString() implemented}";
    }
}

}  // namespace android::internal
