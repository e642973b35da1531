// The two sets of error numbers, and AStatus, which holds the outcome of a method.
#pragma once

#include <assert.h>
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/cdefs.h>

// Code written for a device tests and marks API levels with these.
#ifndef __INTRODUCED_IN
#define __INTRODUCED_IN(level)
#endif
#ifndef __ANDROID_API__
#define __ANDROID_API__ 10000
#endif
// Bionic's takes its arguments in another order than glibc's.
#ifndef __assert
#define __assert(file, line, message) (fprintf(stderr, "%s:%d: %s\n", file, line, message), abort())
#endif

__BEGIN_DECLS

/** Whether a transaction or a parcel operation worked: one of the STATUS_ constants. */
typedef int32_t binder_status_t;

enum {
    STATUS_OK = 0,
    /** Also stands in for every number that is not in this list. */
    STATUS_UNKNOWN_ERROR = INT32_MIN,
    STATUS_BAD_TYPE = INT32_MIN + 1,
    STATUS_FAILED_TRANSACTION = INT32_MIN + 2,
    STATUS_FDS_NOT_ALLOWED = INT32_MIN + 7,
    STATUS_UNEXPECTED_NULL = INT32_MIN + 8,

    STATUS_ALREADY_EXISTS = -EEXIST,
    STATUS_BAD_INDEX = -EOVERFLOW,
    STATUS_BAD_VALUE = -EINVAL,
    STATUS_DEAD_OBJECT = -EPIPE,
    STATUS_INVALID_OPERATION = -ENOSYS,
    STATUS_NAME_NOT_FOUND = -ENOENT,
    STATUS_NOT_ENOUGH_DATA = -ENODATA,
    STATUS_NO_INIT = -ENODEV,
    STATUS_NO_MEMORY = -ENOMEM,
    STATUS_PERMISSION_DENIED = -EPERM,
    STATUS_TIMED_OUT = -ETIMEDOUT,
    STATUS_UNKNOWN_TRANSACTION = -EBADMSG,
    STATUS_WOULD_BLOCK = -EWOULDBLOCK,
};

/** What a method threw: one of the EX_ constants. */
typedef int32_t binder_exception_t;

enum {
    EX_NONE = 0,
    EX_SECURITY = -1,
    EX_BAD_PARCELABLE = -2,
    EX_ILLEGAL_ARGUMENT = -3,
    EX_NULL_POINTER = -4,
    EX_ILLEGAL_STATE = -5,
    EX_NETWORK_MAIN_THREAD = -6,
    EX_UNSUPPORTED_OPERATION = -7,
    EX_SERVICE_SPECIFIC = -8,
    EX_PARCELABLE = -9,
    /** The transaction itself failed. Also stands in for every number that is not in this list. */
    EX_TRANSACTION_FAILED = -129,
};

/** Success, an exception with its message, or a failed transaction. It never changes. */
typedef struct AStatus AStatus;

// The caller owns the result of each of these six, and passes it to AStatus_delete.
__attribute__((warn_unused_result)) AStatus* AStatus_newOk(void);
__attribute__((warn_unused_result)) AStatus* AStatus_fromStatus(binder_status_t status);
__attribute__((warn_unused_result)) AStatus* AStatus_fromExceptionCode(
        binder_exception_t exception);
__attribute__((warn_unused_result)) AStatus* AStatus_fromExceptionCodeWithMessage(
        binder_exception_t exception, const char* message);
__attribute__((warn_unused_result)) AStatus* AStatus_fromServiceSpecificError(int32_t error);
__attribute__((warn_unused_result)) AStatus* AStatus_fromServiceSpecificErrorWithMessage(
        int32_t error, const char* message);

/** Does nothing for null. */
void AStatus_delete(AStatus* status);

bool AStatus_isOk(const AStatus* status);

/** EX_TRANSACTION_FAILED means that AStatus_getStatus has the cause. */
binder_exception_t AStatus_getExceptionCode(const AStatus* status);

/** The service's own number, or 0 unless the exception is EX_SERVICE_SPECIFIC. */
int32_t AStatus_getServiceSpecificError(const AStatus* status);

/** Why the transaction failed. It is STATUS_OK for an exception too, so test AStatus_isOk. */
binder_status_t AStatus_getStatus(const AStatus* status);

/** The exception's message, or "". It lives as long as `status`. */
const char* AStatus_getMessage(const AStatus* status);

/** The whole status as text for a log. Pass the result to AStatus_deleteDescription. */
__attribute__((warn_unused_result)) const char* AStatus_getDescription(const AStatus* status);
void AStatus_deleteDescription(const char* description);

__END_DECLS
