// AParcel: the arguments of a call, or its reply.
//
// A parcel has one position, which reads and writes both advance. Only one thread may use a parcel
// at a time. Strings are UTF-8 here and UTF-16 on the wire. A length of -1 stands for null.
//
// The library allocates nothing that a reader has to free. It passes the length to an allocator of
// the reader's, along with the `data` pointer that it was given. An allocator returns false if it
// has no memory, or if the length is -1 and it takes no null.
#pragma once

#include <android/binder_status.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/cdefs.h>
#include <uchar.h>

__BEGIN_DECLS

typedef struct AIBinder AIBinder;
typedef struct AParcel AParcel;

// The parcel as a whole

/** An empty parcel for storing values. A call needs one from AIBinder_prepareTransaction. */
AParcel* AParcel_create(void);

/** Does nothing for null. */
void AParcel_delete(AParcel* parcel);

/** Empties the parcel, and lets go of its binders and descriptors. */
binder_status_t AParcel_reset(AParcel* parcel);

/** The number of bytes, or the position if that is greater. */
int32_t AParcel_getDataSize(const AParcel* parcel);

/** How many bytes fit before the parcel has to move them. */
int32_t AParcel_getDataCapacity(const AParcel* parcel);

/** Makes room for `capacity` bytes in all. It never shrinks the parcel. */
binder_status_t AParcel_setDataCapacity(AParcel* parcel, size_t capacity);

int32_t AParcel_getDataPosition(const AParcel* parcel);

/** Pass a value from AParcel_getDataPosition. A write there replaces the bytes that it covers. */
binder_status_t AParcel_setDataPosition(const AParcel* parcel, int32_t position);

/** Writes `size` bytes of `from`, with the binders and descriptors among them, to `to`. */
binder_status_t AParcel_appendFrom(const AParcel* from, AParcel* to, int32_t start, int32_t size);

/** Copies bytes out. A parcel with a binder or a descriptor gives STATUS_INVALID_OPERATION. */
binder_status_t AParcel_marshal(const AParcel* parcel, uint8_t* buffer, size_t start, size_t len);

/** Replaces the contents with bytes from AParcel_marshal, and leaves the position at their end. */
binder_status_t AParcel_unmarshal(AParcel* parcel, const uint8_t* buffer, size_t len);

// Single values

binder_status_t AParcel_writeBool(AParcel* parcel, bool value);
binder_status_t AParcel_writeByte(AParcel* parcel, int8_t value);
binder_status_t AParcel_writeChar(AParcel* parcel, char16_t value);
binder_status_t AParcel_writeInt32(AParcel* parcel, int32_t value);
binder_status_t AParcel_writeUint32(AParcel* parcel, uint32_t value);
binder_status_t AParcel_writeInt64(AParcel* parcel, int64_t value);
binder_status_t AParcel_writeUint64(AParcel* parcel, uint64_t value);
binder_status_t AParcel_writeFloat(AParcel* parcel, float value);
binder_status_t AParcel_writeDouble(AParcel* parcel, double value);

binder_status_t AParcel_readBool(const AParcel* parcel, bool* value);
binder_status_t AParcel_readByte(const AParcel* parcel, int8_t* value);
binder_status_t AParcel_readChar(const AParcel* parcel, char16_t* value);
binder_status_t AParcel_readInt32(const AParcel* parcel, int32_t* value);
binder_status_t AParcel_readUint32(const AParcel* parcel, uint32_t* value);
binder_status_t AParcel_readInt64(const AParcel* parcel, int64_t* value);
binder_status_t AParcel_readUint64(const AParcel* parcel, uint64_t* value);
binder_status_t AParcel_readFloat(const AParcel* parcel, float* value);
binder_status_t AParcel_readDouble(const AParcel* parcel, double* value);

// Binders, descriptors and statuses

/** `binder` may be null. The parcel takes a reference of its own. */
binder_status_t AParcel_writeStrongBinder(AParcel* parcel, AIBinder* binder);

/** Gives null, or a reference that the caller passes to AIBinder_decStrong. */
binder_status_t AParcel_readStrongBinder(const AParcel* parcel, AIBinder** binder);

/** Writes a duplicate of `fd`, or null for -1. */
binder_status_t AParcel_writeParcelFileDescriptor(AParcel* parcel, int fd);

/** Gives -1 for null, or a descriptor that the caller closes. */
binder_status_t AParcel_readParcelFileDescriptor(const AParcel* parcel, int* fd);

/** Starts a reply. The status of a failed transaction is not written: its code is returned. */
binder_status_t AParcel_writeStatusHeader(AParcel* parcel, const AStatus* status);

/** Reads the start of a reply. The caller passes `*status` to AStatus_delete. */
binder_status_t AParcel_readStatusHeader(const AParcel* parcel, AStatus** status);

// Strings

/** `length` counts a terminating zero. For null it is -1, and `buffer` is null. */
typedef bool (*AParcel_stringAllocator)(void* data, int32_t length, char** buffer);

/** `length` counts no terminating zero. Write null as (NULL, -1). */
binder_status_t AParcel_writeString(AParcel* parcel, const char* string, int32_t length);
binder_status_t AParcel_readString(const AParcel* parcel, void* data,
                                   AParcel_stringAllocator allocator);

// Arrays that lie in one block of memory

typedef bool (*AParcel_byteArrayAllocator)(void* data, int32_t length, int8_t** buffer);
typedef bool (*AParcel_charArrayAllocator)(void* data, int32_t length, char16_t** buffer);
typedef bool (*AParcel_int32ArrayAllocator)(void* data, int32_t length, int32_t** buffer);
typedef bool (*AParcel_uint32ArrayAllocator)(void* data, int32_t length, uint32_t** buffer);
typedef bool (*AParcel_int64ArrayAllocator)(void* data, int32_t length, int64_t** buffer);
typedef bool (*AParcel_uint64ArrayAllocator)(void* data, int32_t length, uint64_t** buffer);
typedef bool (*AParcel_floatArrayAllocator)(void* data, int32_t length, float** buffer);
typedef bool (*AParcel_doubleArrayAllocator)(void* data, int32_t length, double** buffer);

binder_status_t AParcel_writeByteArray(AParcel* parcel, const int8_t* array, int32_t length);
binder_status_t AParcel_writeCharArray(AParcel* parcel, const char16_t* array, int32_t length);
binder_status_t AParcel_writeInt32Array(AParcel* parcel, const int32_t* array, int32_t length);
binder_status_t AParcel_writeUint32Array(AParcel* parcel, const uint32_t* array, int32_t length);
binder_status_t AParcel_writeInt64Array(AParcel* parcel, const int64_t* array, int32_t length);
binder_status_t AParcel_writeUint64Array(AParcel* parcel, const uint64_t* array, int32_t length);
binder_status_t AParcel_writeFloatArray(AParcel* parcel, const float* array, int32_t length);
binder_status_t AParcel_writeDoubleArray(AParcel* parcel, const double* array, int32_t length);

binder_status_t AParcel_readByteArray(const AParcel* parcel, void* data,
                                      AParcel_byteArrayAllocator allocator);
binder_status_t AParcel_readCharArray(const AParcel* parcel, void* data,
                                      AParcel_charArrayAllocator allocator);
binder_status_t AParcel_readInt32Array(const AParcel* parcel, void* data,
                                       AParcel_int32ArrayAllocator allocator);
binder_status_t AParcel_readUint32Array(const AParcel* parcel, void* data,
                                        AParcel_uint32ArrayAllocator allocator);
binder_status_t AParcel_readInt64Array(const AParcel* parcel, void* data,
                                       AParcel_int64ArrayAllocator allocator);
binder_status_t AParcel_readUint64Array(const AParcel* parcel, void* data,
                                        AParcel_uint64ArrayAllocator allocator);
binder_status_t AParcel_readFloatArray(const AParcel* parcel, void* data,
                                       AParcel_floatArrayAllocator allocator);
binder_status_t AParcel_readDoubleArray(const AParcel* parcel, void* data,
                                        AParcel_doubleArrayAllocator allocator);

// Arrays whose elements are reached one at a time

typedef bool (*AParcel_boolArrayAllocator)(void* data, int32_t length);
typedef bool (*AParcel_boolArrayGetter)(const void* data, size_t index);
typedef void (*AParcel_boolArraySetter)(void* data, size_t index, bool value);

binder_status_t AParcel_writeBoolArray(AParcel* parcel, const void* data, int32_t length,
                                       AParcel_boolArrayGetter getter);
binder_status_t AParcel_readBoolArray(const AParcel* parcel, void* data,
                                      AParcel_boolArrayAllocator allocator,
                                      AParcel_boolArraySetter setter);

typedef bool (*AParcel_stringArrayAllocator)(void* data, int32_t length);
/** As AParcel_stringAllocator, for one element. */
typedef bool (*AParcel_stringArrayElementAllocator)(void* data, size_t index, int32_t length,
                                                    char** buffer);
/** Gives one element and its length, as AParcel_writeString takes them. */
typedef const char* (*AParcel_stringArrayElementGetter)(const void* data, size_t index,
                                                        int32_t* length);

binder_status_t AParcel_writeStringArray(AParcel* parcel, const void* data, int32_t length,
                                         AParcel_stringArrayElementGetter getter);
binder_status_t AParcel_readStringArray(const AParcel* parcel, void* data,
                                        AParcel_stringArrayAllocator allocator,
                                        AParcel_stringArrayElementAllocator elementAllocator);

typedef bool (*AParcel_parcelableArrayAllocator)(void* data, int32_t length);
typedef binder_status_t (*AParcel_writeParcelableElement)(AParcel* parcel, const void* data,
                                                          size_t index);
typedef binder_status_t (*AParcel_readParcelableElement)(const AParcel* parcel, void* data,
                                                         size_t index);

binder_status_t AParcel_writeParcelableArray(AParcel* parcel, const void* data, int32_t length,
                                             AParcel_writeParcelableElement elementWriter);
binder_status_t AParcel_readParcelableArray(const AParcel* parcel, void* data,
                                            AParcel_parcelableArrayAllocator allocator,
                                            AParcel_readParcelableElement elementReader);

__END_DECLS
