// Writes and reads the C++ types of AIDL. `AParcel_writeData` and `AParcel_readData` take any of
// them, and their `Nullable` twins any that is `@nullable`. The other functions are Android's
// names for one kind each.
//
// A parcelable is a class with `writeToParcel(AParcel*) const` and `readFromParcel(const AParcel*)`.

#pragma once

#include <android/binder_auto_utils.h>
#include <android/binder_interface_utils.h>
#include <android/binder_parcel.h>
#include <android/internal/marshal.h>
#include <android/internal/parcel_callbacks.h>

#include <array>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace ndk {

template <typename T>
binder_status_t AParcel_writeData(AParcel* parcel, const T& value) {
    return internal::write<internal::Null::kRefused>(parcel, value);
}
template <typename T>
binder_status_t AParcel_readData(const AParcel* parcel, T* value) {
    return internal::read<internal::Null::kRefused>(parcel, value);
}
template <typename T>
binder_status_t AParcel_writeNullableData(AParcel* parcel, const T& value) {
    return internal::write<internal::Null::kAllowed>(parcel, value);
}
template <typename T>
binder_status_t AParcel_readNullableData(const AParcel* parcel, T* value) {
    return internal::read<internal::Null::kAllowed>(parcel, value);
}

// Objects and descriptors. The `Required` ones answer null with `STATUS_UNEXPECTED_NULL`.

inline binder_status_t AParcel_writeRequiredStrongBinder(AParcel* parcel, const SpAIBinder& value) {
    return AParcel_writeData(parcel, value);
}
inline binder_status_t AParcel_readRequiredStrongBinder(const AParcel* parcel, SpAIBinder* value) {
    return AParcel_readData(parcel, value);
}
inline binder_status_t AParcel_writeNullableStrongBinder(AParcel* parcel, const SpAIBinder& value) {
    return AParcel_writeNullableData(parcel, value);
}
inline binder_status_t AParcel_readNullableStrongBinder(const AParcel* parcel, SpAIBinder* value) {
    return AParcel_readNullableData(parcel, value);
}
inline binder_status_t AParcel_writeRequiredParcelFileDescriptor(
        AParcel* parcel, const ScopedFileDescriptor& value) {
    return AParcel_writeData(parcel, value);
}
inline binder_status_t AParcel_readRequiredParcelFileDescriptor(const AParcel* parcel,
                                                                ScopedFileDescriptor* value) {
    return AParcel_readData(parcel, value);
}
inline binder_status_t AParcel_writeNullableParcelFileDescriptor(
        AParcel* parcel, const ScopedFileDescriptor& value) {
    return AParcel_writeNullableData(parcel, value);
}
inline binder_status_t AParcel_readNullableParcelFileDescriptor(const AParcel* parcel,
                                                                ScopedFileDescriptor* value) {
    return AParcel_readNullableData(parcel, value);
}

// Strings, which are UTF-8 here and UTF-16 in the parcel.

inline binder_status_t AParcel_writeString(AParcel* parcel, const std::string& value) {
    return AParcel_writeData(parcel, value);
}
inline binder_status_t AParcel_readString(const AParcel* parcel, std::string* value) {
    return AParcel_readData(parcel, value);
}
inline binder_status_t AParcel_writeString(AParcel* parcel,
                                           const std::optional<std::string>& value) {
    return AParcel_writeNullableData(parcel, value);
}
inline binder_status_t AParcel_readString(const AParcel* parcel,
                                          std::optional<std::string>* value) {
    return AParcel_readNullableData(parcel, value);
}

// Parcelables and interfaces. A nullable parcelable is a `std::optional` or a `std::unique_ptr`.

template <typename T>
binder_status_t AParcel_writeParcelable(AParcel* parcel, const T& value) {
    return AParcel_writeData(parcel, value);
}
template <typename T>
binder_status_t AParcel_readParcelable(const AParcel* parcel, T* value) {
    return AParcel_readData(parcel, value);
}
template <typename T>
binder_status_t AParcel_writeNullableParcelable(AParcel* parcel, const T& value) {
    return AParcel_writeNullableData(parcel, value);
}
template <typename T>
binder_status_t AParcel_readNullableParcelable(const AParcel* parcel, T* value) {
    return AParcel_readNullableData(parcel, value);
}

// Arrays and lists. If one may be null, so may its elements.

template <typename T>
binder_status_t AParcel_writeVector(AParcel* parcel, const std::vector<T>& value) {
    return AParcel_writeData(parcel, value);
}
template <typename T>
binder_status_t AParcel_readVector(const AParcel* parcel, std::vector<T>* value) {
    return AParcel_readData(parcel, value);
}
template <typename T>
binder_status_t AParcel_writeVector(AParcel* parcel, const std::optional<std::vector<T>>& value) {
    return AParcel_writeNullableData(parcel, value);
}
template <typename T>
binder_status_t AParcel_readVector(const AParcel* parcel, std::optional<std::vector<T>>* value) {
    return AParcel_readNullableData(parcel, value);
}
template <typename T, size_t N>
binder_status_t AParcel_writeFixedArray(AParcel* parcel, const std::array<T, N>& value) {
    return AParcel_writeData(parcel, value);
}
template <typename T, size_t N>
binder_status_t AParcel_readFixedArray(const AParcel* parcel, std::array<T, N>* value) {
    return AParcel_readData(parcel, value);
}
template <typename T, size_t N>
binder_status_t AParcel_writeFixedArrayWithNullableData(AParcel* parcel,
                                                        const std::array<T, N>& value) {
    return AParcel_writeNullableData(parcel, value);
}
template <typename T, size_t N>
binder_status_t AParcel_readFixedArrayWithNullableData(const AParcel* parcel,
                                                       std::array<T, N>* value) {
    return AParcel_readNullableData(parcel, value);
}
template <typename T, size_t N>
binder_status_t AParcel_writeNullableFixedArrayWithNullableData(
        AParcel* parcel, const std::optional<std::array<T, N>>& value) {
    return AParcel_writeNullableData(parcel, value);
}
template <typename T, size_t N>
binder_status_t AParcel_readNullableFixedArrayWithNullableData(
        const AParcel* parcel, std::optional<std::array<T, N>>* value) {
    return AParcel_readNullableData(parcel, value);
}

// An `out` array: the caller sends its length, and the service starts with that many defaults.

template <typename T>
binder_status_t AParcel_writeVectorSize(AParcel* parcel, const std::vector<T>& value) {
    if (value.size() > internal::kLongest) return STATUS_BAD_VALUE;
    return AParcel_writeInt32(parcel, static_cast<int32_t>(value.size()));
}
template <typename T>
binder_status_t AParcel_writeVectorSize(AParcel* parcel,
                                        const std::optional<std::vector<T>>& value) {
    return value ? AParcel_writeVectorSize(parcel, *value) : AParcel_writeInt32(parcel, -1);
}
template <typename T>
binder_status_t AParcel_resizeVector(const AParcel* parcel, std::vector<T>* value) {
    return internal::readOutLength(parcel, value);
}
template <typename T>
binder_status_t AParcel_resizeVector(const AParcel* parcel, std::optional<std::vector<T>>* value) {
    return internal::readOutLength(parcel, value);
}

}  // namespace ndk
