// APersistableBundle: Java's android.os.PersistableBundle, a map from strings to plain values.
//
// A key has one value, of one type. Only one thread may change a bundle at a time.
#pragma once

#include <android/binder_parcel.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/cdefs.h>
#include <sys/types.h>

// Code written for a device uses Clang's marks for pointers.
#ifndef __clang__
#define _Nullable
#define _Nonnull
#endif

__BEGIN_DECLS

typedef struct APersistableBundle APersistableBundle;

/** What the getters that return a size give instead of one. */
enum {
    /** The key is missing, or its value has another type. */
    APERSISTABLEBUNDLE_KEY_NOT_FOUND = -1,
    APERSISTABLEBUNDLE_ALLOCATOR_FAILED = -2,
};

/** Gives room for a string and its terminating zero, or null. The caller frees it later. */
typedef char* (*APersistableBundle_stringAllocator)(int32_t sizeBytes, void* context);

// The caller owns the bundle from each of these three, and passes it to APersistableBundle_delete.
APersistableBundle* APersistableBundle_new(void);
APersistableBundle* APersistableBundle_dup(const APersistableBundle* bundle);
binder_status_t APersistableBundle_readFromParcel(const AParcel* parcel, APersistableBundle** out);

void APersistableBundle_delete(APersistableBundle* bundle);

binder_status_t APersistableBundle_writeToParcel(const APersistableBundle* bundle, AParcel* parcel);

bool APersistableBundle_isEqual(const APersistableBundle* lhs, const APersistableBundle* rhs);

/** The number of keys. */
int32_t APersistableBundle_size(const APersistableBundle* bundle);

/** Gives the number of keys removed: 0 or 1. */
int32_t APersistableBundle_erase(APersistableBundle* bundle, const char* key);

// Each of these stores a copy, in place of the key's earlier value.

void APersistableBundle_putBoolean(APersistableBundle* bundle, const char* key, bool value);
void APersistableBundle_putInt(APersistableBundle* bundle, const char* key, int32_t value);
void APersistableBundle_putLong(APersistableBundle* bundle, const char* key, int64_t value);
void APersistableBundle_putDouble(APersistableBundle* bundle, const char* key, double value);
void APersistableBundle_putString(APersistableBundle* bundle, const char* key, const char* value);
void APersistableBundle_putPersistableBundle(APersistableBundle* bundle, const char* key,
                                             const APersistableBundle* value);
void APersistableBundle_putBooleanVector(APersistableBundle* bundle, const char* key,
                                         const bool* values, int32_t count);
void APersistableBundle_putByteVector(APersistableBundle* bundle, const char* key,
                                      const uint8_t* values, int32_t count);
void APersistableBundle_putIntVector(APersistableBundle* bundle, const char* key,
                                     const int32_t* values, int32_t count);
void APersistableBundle_putLongVector(APersistableBundle* bundle, const char* key,
                                      const int64_t* values, int32_t count);
void APersistableBundle_putDoubleVector(APersistableBundle* bundle, const char* key,
                                        const double* values, int32_t count);
void APersistableBundle_putStringVector(APersistableBundle* bundle, const char* key,
                                        const char* const* values, int32_t count);

// These give false if the key is missing, or its value has another type.

bool APersistableBundle_getBoolean(const APersistableBundle* bundle, const char* key, bool* value);
bool APersistableBundle_getInt(const APersistableBundle* bundle, const char* key, int32_t* value);
bool APersistableBundle_getLong(const APersistableBundle* bundle, const char* key, int64_t* value);
bool APersistableBundle_getDouble(const APersistableBundle* bundle, const char* key, double* value);
/** The caller owns `*value`, which is a copy. */
bool APersistableBundle_getPersistableBundle(const APersistableBundle* bundle, const char* key,
                                             APersistableBundle** value);

/** Gives the string's size in bytes, without its terminating zero. */
int32_t APersistableBundle_getString(const APersistableBundle* bundle, const char* key,
                                     char** value, APersistableBundle_stringAllocator allocator,
                                     void* context);

// These give the size in bytes that `buffer` needs, and fill it with as many elements as fit. A
// null buffer asks for the size alone.

int32_t APersistableBundle_getBooleanVector(const APersistableBundle* bundle, const char* key,
                                            bool* buffer, int32_t bufferSizeBytes);
int32_t APersistableBundle_getByteVector(const APersistableBundle* bundle, const char* key,
                                         uint8_t* buffer, int32_t bufferSizeBytes);
int32_t APersistableBundle_getIntVector(const APersistableBundle* bundle, const char* key,
                                        int32_t* buffer, int32_t bufferSizeBytes);
int32_t APersistableBundle_getLongVector(const APersistableBundle* bundle, const char* key,
                                         int64_t* buffer, int32_t bufferSizeBytes);
int32_t APersistableBundle_getDoubleVector(const APersistableBundle* bundle, const char* key,
                                           double* buffer, int32_t bufferSizeBytes);
int32_t APersistableBundle_getStringVector(const APersistableBundle* bundle, const char* key,
                                           char** buffer, int32_t bufferSizeBytes,
                                           APersistableBundle_stringAllocator allocator,
                                           void* context);

// The keys whose values have one type, sorted. They are given as a string vector is.

int32_t APersistableBundle_getBooleanKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getIntKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getLongKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getDoubleKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getStringKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getBooleanVectorKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getByteVectorKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getIntVectorKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getLongVectorKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getDoubleVectorKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getStringVectorKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);
int32_t APersistableBundle_getPersistableBundleKeys(
        const APersistableBundle* bundle, char** buffer, int32_t bufferSizeBytes,
        APersistableBundle_stringAllocator allocator, void* context);

__END_DECLS
