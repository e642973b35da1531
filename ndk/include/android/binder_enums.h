// `for (Color color : ndk::enum_range<Color>())` visits the enumerators of an AIDL enum.

#pragma once

#include <iterator>
#include <type_traits>

namespace ndk {

namespace internal {

template <typename Enum>
struct NotAnAidlEnum {};

/// Generated code specializes this as an array.
template <typename Enum, typename = std::enable_if_t<std::is_enum_v<Enum>>>
inline constexpr NotAnAidlEnum<Enum> enum_values{};

}  // namespace internal

/// The enumerators, in the order of their declaration.
template <typename Enum, typename = std::enable_if_t<std::is_enum_v<Enum>>>
struct enum_range {
    constexpr auto begin() const { return std::begin(internal::enum_values<Enum>); }
    constexpr auto end() const { return std::end(internal::enum_values<Enum>); }
};

}  // namespace ndk
