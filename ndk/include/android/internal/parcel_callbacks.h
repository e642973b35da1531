// Android's names for the callbacks that the C functions of a parcel take, for the standard
// containers. Include binder_parcel_utils.h instead.
//
// Each gets its container as a `void*`. For a `nullable` one, that leads to a `std::optional`.

#pragma once

#include <android/internal/marshal.h>

namespace ndk {

namespace internal {

template <typename T>
using NullableVector = std::optional<std::vector<T>>;
template <typename T, size_t N>
using NullableArray = std::optional<std::array<T, N>>;
using NullableString = std::optional<std::string>;

template <typename Container>
decltype(auto) at(void* container, size_t index) {
    return internal::present(*static_cast<Container*>(container)).at(index);
}
template <typename Container>
decltype(auto) at(const void* container, size_t index) {
    return internal::at<Container>(const_cast<void*>(container), index);
}

template <typename String>
bool allocateElement(String& string, int32_t length, char** buffer) {
    return allocateString<String>(&string, length, buffer);
}

inline const char* lend(const std::string& string, int32_t* length) {
    *length = static_cast<int32_t>(string.size());
    return string.c_str();
}
inline const char* lend(const NullableString& string, int32_t* length) {
    *length = -1;
    return string ? lend(*string, length) : nullptr;
}

}  // namespace internal

// Room for a string, or for numbers that lie side by side.

inline bool AParcel_stdStringAllocator(void* string, int32_t length, char** buffer) {
    return internal::allocateString<std::string>(string, length, buffer);
}
inline bool AParcel_nullableStdStringAllocator(void* string, int32_t length, char** buffer) {
    return internal::allocateString<internal::NullableString>(string, length, buffer);
}
template <typename T>
bool AParcel_stdVectorAllocator(void* vector, int32_t length, T** buffer) {
    return internal::allocateBuffer<std::vector<T>>(vector, length, buffer);
}
template <typename T>
bool AParcel_nullableStdVectorAllocator(void* vector, int32_t length, T** buffer) {
    return internal::allocateBuffer<internal::NullableVector<T>>(vector, length, buffer);
}
template <typename T, size_t N>
bool AParcel_stdArrayAllocator(void* array, int32_t length, T** buffer) {
    return internal::allocateBuffer<std::array<T, N>>(array, length, buffer);
}
template <typename T, size_t N>
bool AParcel_nullableStdArrayAllocator(void* array, int32_t length, T** buffer) {
    return internal::allocateBuffer<internal::NullableArray<T, N>>(array, length, buffer);
}

// Room for elements that another callback fills in.

template <typename T>
bool AParcel_stdVectorExternalAllocator(void* vector, int32_t length) {
    return internal::allocate<std::vector<T>>(vector, length);
}
template <typename T>
bool AParcel_nullableStdVectorExternalAllocator(void* vector, int32_t length) {
    return internal::allocate<internal::NullableVector<T>>(vector, length);
}
template <size_t N>
bool AParcel_stdArrayExternalAllocator(void* /*array*/, int32_t length) {
    return length >= 0 && static_cast<size_t>(length) == N;
}
template <typename T, size_t N>
bool AParcel_nullableStdArrayExternalAllocator(void* array, int32_t length) {
    return internal::allocate<internal::NullableArray<T, N>>(array, length);
}

// Elements by value, as for an array of booleans.

template <typename T>
T AParcel_stdVectorGetter(const void* vector, size_t index) {
    return internal::at<std::vector<T>>(vector, index);
}
template <typename T>
void AParcel_stdVectorSetter(void* vector, size_t index, T value) {
    internal::at<std::vector<T>>(vector, index) = std::move(value);
}
template <typename T>
void AParcel_nullableStdVectorSetter(void* vector, size_t index, T value) {
    internal::at<internal::NullableVector<T>>(vector, index) = std::move(value);
}
template <typename T, size_t N>
T AParcel_stdArrayGetter(const void* array, size_t index) {
    return internal::at<std::array<T, N>>(array, index);
}
template <typename T, size_t N>
T AParcel_nullableStdArrayGetter(const void* array, size_t index) {
    return internal::at<internal::NullableArray<T, N>>(array, index);
}
template <typename T, size_t N>
void AParcel_stdArraySetter(void* array, size_t index, T value) {
    internal::at<std::array<T, N>>(array, index) = std::move(value);
}
template <typename T, size_t N>
void AParcel_nullableStdArraySetter(void* array, size_t index, T value) {
    internal::at<internal::NullableArray<T, N>>(array, index) = std::move(value);
}

// Elements that are strings. Those of a nullable container are optional too.

inline bool AParcel_stdVectorStringElementAllocator(void* vector, size_t index, int32_t length,
                                                    char** buffer) {
    using Vector = std::vector<std::string>;
    return internal::allocateElement(internal::at<Vector>(vector, index), length, buffer);
}
inline const char* AParcel_stdVectorStringElementGetter(const void* vector, size_t index,
                                                        int32_t* length) {
    return internal::lend(internal::at<std::vector<std::string>>(vector, index), length);
}
inline bool AParcel_nullableStdVectorStringElementAllocator(void* vector, size_t index,
                                                            int32_t length, char** buffer) {
    using Vector = internal::NullableVector<internal::NullableString>;
    return internal::allocateElement(internal::at<Vector>(vector, index), length, buffer);
}
inline const char* AParcel_nullableStdVectorStringElementGetter(const void* vector, size_t index,
                                                                int32_t* length) {
    using Vector = internal::NullableVector<internal::NullableString>;
    return internal::lend(internal::at<Vector>(vector, index), length);
}
template <size_t N>
bool AParcel_stdArrayStringElementAllocator(void* array, size_t index, int32_t length,
                                            char** buffer) {
    using Array = std::array<std::string, N>;
    return internal::allocateElement(internal::at<Array>(array, index), length, buffer);
}
template <size_t N>
const char* AParcel_stdArrayStringElementGetter(const void* array, size_t index, int32_t* length) {
    return internal::lend(internal::at<std::array<std::string, N>>(array, index), length);
}
template <size_t N>
bool AParcel_stdArrayNullableStringElementAllocator(void* array, size_t index, int32_t length,
                                                    char** buffer) {
    using Array = std::array<internal::NullableString, N>;
    return internal::allocateElement(internal::at<Array>(array, index), length, buffer);
}
template <size_t N>
const char* AParcel_stdArrayNullableStringElementGetter(const void* array, size_t index,
                                                        int32_t* length) {
    using Array = std::array<internal::NullableString, N>;
    return internal::lend(internal::at<Array>(array, index), length);
}
template <size_t N>
bool AParcel_nullableStdArrayStringElementAllocator(void* array, size_t index, int32_t length,
                                                    char** buffer) {
    using Array = internal::NullableArray<internal::NullableString, N>;
    return internal::allocateElement(internal::at<Array>(array, index), length, buffer);
}

// Elements of any type, for AParcel_writeParcelableArray and AParcel_readParcelableArray.

template <typename T>
binder_status_t AParcel_writeStdVectorParcelableElement(AParcel* parcel, const void* vector,
                                                        size_t index) {
    const T& element = internal::at<std::vector<T>>(vector, index);
    return internal::write<internal::Null::kRefused>(parcel, element);
}
template <typename T>
binder_status_t AParcel_readStdVectorParcelableElement(const AParcel* parcel, void* vector,
                                                       size_t index) {
    T& element = internal::at<std::vector<T>>(vector, index);
    return internal::read<internal::Null::kRefused>(parcel, &element);
}
template <typename T>
binder_status_t AParcel_writeNullableStdVectorParcelableElement(AParcel* parcel, const void* vector,
                                                                size_t index) {
    const T& element = internal::at<internal::NullableVector<T>>(vector, index);
    return internal::write<internal::Null::kAllowed>(parcel, element);
}
template <typename T>
binder_status_t AParcel_readNullableStdVectorParcelableElement(const AParcel* parcel, void* vector,
                                                               size_t index) {
    T& element = internal::at<internal::NullableVector<T>>(vector, index);
    return internal::read<internal::Null::kAllowed>(parcel, &element);
}
template <typename T, size_t N>
binder_status_t AParcel_writeStdArrayData(AParcel* parcel, const void* array, size_t index) {
    const T& element = internal::at<std::array<T, N>>(array, index);
    return internal::write<internal::Null::kRefused>(parcel, element);
}
template <typename T, size_t N>
binder_status_t AParcel_readStdArrayData(const AParcel* parcel, void* array, size_t index) {
    T& element = internal::at<std::array<T, N>>(array, index);
    return internal::read<internal::Null::kRefused>(parcel, &element);
}
template <typename T, size_t N>
binder_status_t AParcel_writeStdArrayNullableData(AParcel* parcel, const void* array,
                                                  size_t index) {
    const T& element = internal::at<std::array<T, N>>(array, index);
    return internal::write<internal::Null::kAllowed>(parcel, element);
}
template <typename T, size_t N>
binder_status_t AParcel_readStdArrayNullableData(const AParcel* parcel, void* array, size_t index) {
    T& element = internal::at<std::array<T, N>>(array, index);
    return internal::read<internal::Null::kAllowed>(parcel, &element);
}
template <typename T, size_t N>
binder_status_t AParcel_readNullableStdArrayNullableData(const AParcel* parcel, void* array,
                                                         size_t index) {
    T& element = internal::at<internal::NullableArray<T, N>>(array, index);
    return internal::read<internal::Null::kAllowed>(parcel, &element);
}

}  // namespace ndk
