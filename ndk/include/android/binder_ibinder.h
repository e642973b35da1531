// AIBinder: a counted reference to an object in this process or another.
//
// A process has one AIBinder for each object, so pointers can be compared. Any thread may use it.
#pragma once

#include <android/binder_parcel.h>
#include <android/binder_status.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/cdefs.h>
#include <sys/types.h>

__BEGIN_DECLS

/** Says which method a transaction calls. */
typedef uint32_t transaction_code_t;

enum {
    FIRST_CALL_TRANSACTION = 1,
    LAST_CALL_TRANSACTION = 0xffffff,
};

/** 0, or FLAG_ constants joined with `|`. */
typedef uint32_t binder_flags_t;

enum {
    /** Return once the call is queued, without a reply. */
    FLAG_ONEWAY = 1,
};

// Classes

/** An interface's name, and the functions behind its local objects. A class is never freed. */
typedef struct AIBinder_Class AIBinder_Class;

/** Turns the `args` of AIBinder_new into the object's user data. */
typedef void* (*AIBinder_Class_onCreate)(void* args);

/** Runs once no process holds the object. */
typedef void (*AIBinder_Class_onDestroy)(void* userData);

/** Serves a call whose interface token has been checked. An error discards `out`. */
typedef binder_status_t (*AIBinder_Class_onTransact)(AIBinder* binder, transaction_code_t code,
                                                     const AParcel* in, AParcel* out);

/** Describes the object's state to `fd`, which stays the library's. */
typedef binder_status_t (*AIBinder_onDump)(AIBinder* binder, int fd, const char** args,
                                           uint32_t numArgs);

/** Gives null if an argument is null. */
__attribute__((warn_unused_result)) AIBinder_Class* AIBinder_Class_define(
        const char* interfaceDescriptor, AIBinder_Class_onCreate onCreate,
        AIBinder_Class_onDestroy onDestroy, AIBinder_Class_onTransact onTransact);

/** Call it before the class is used. */
void AIBinder_Class_setOnDump(AIBinder_Class* clazz, AIBinder_onDump onDump);

/** Calls of this class neither carry nor expect an interface token. Call it before any use. */
void AIBinder_Class_disableInterfaceTokenHeader(AIBinder_Class* clazz);

const char* AIBinder_Class_getDescriptor(const AIBinder_Class* clazz);

/**
 * Names the methods, from FIRST_CALL_TRANSACTION on. An entry may be null. Call it once, before the
 * class is used, and keep the array and its strings for good.
 */
void AIBinder_Class_setTransactionCodeToFunctionNameMap(AIBinder_Class* clazz,
                                                        const char* const* names, size_t count);

/** Null for a code that has no name. */
const char* AIBinder_Class_getFunctionName(const AIBinder_Class* clazz, transaction_code_t code);

// Objects

/** Makes a local object. The caller owns one reference to it. */
__attribute__((warn_unused_result)) AIBinder* AIBinder_new(const AIBinder_Class* clazz, void* args);

void AIBinder_incStrong(AIBinder* binder);
void AIBinder_decStrong(AIBinder* binder);

/** The number of references in this process, or -1 for null. */
int32_t AIBinder_debugGetRefCount(AIBinder* binder);

/** Asks the object whether it has the class's interface. If so, it can be called from now on. */
bool AIBinder_associateClass(AIBinder* binder, const AIBinder_Class* clazz);

/** Null for a remote object until AIBinder_associateClass has succeeded. */
const AIBinder_Class* AIBinder_getClass(AIBinder* binder);

/** What the class's onCreate returned. Null for a remote object. */
void* AIBinder_getUserData(AIBinder* binder);

bool AIBinder_isRemote(const AIBinder* binder);

/** False once this process has learnt of the object's death. AIBinder_ping finds out for sure. */
bool AIBinder_isAlive(const AIBinder* binder);

/** An order of objects, for sorted containers. Null comes first. */
bool AIBinder_lt(const AIBinder* lhs, const AIBinder* rhs);

/** Attaches a second object to a local one. Call it before the object is sent anywhere. */
binder_status_t AIBinder_setExtension(AIBinder* binder, AIBinder* ext);

/** Gives null, or a reference that the caller owns. */
binder_status_t AIBinder_getExtension(AIBinder* binder, AIBinder** outExt);

// Calls

/** Gives the parcel for a call, with the interface token in it. The object must have a class. */
binder_status_t AIBinder_prepareTransaction(AIBinder* binder, AParcel** in);

/**
 * Makes a call. It deletes `*in` and sets it to null, whatever the outcome. On success the caller
 * owns `*out`, which is empty for a oneway call.
 */
binder_status_t AIBinder_transact(AIBinder* binder, transaction_code_t code, AParcel** in,
                                  AParcel** out, binder_flags_t flags);

/** Makes a call that does nothing. */
binder_status_t AIBinder_ping(AIBinder* binder);

/** Has the object describe its state to `fd`, and returns when it has. */
binder_status_t AIBinder_dump(AIBinder* binder, int fd, const char** args, uint32_t numArgs);

/** Whether this thread is serving a call from another process. */
bool AIBinder_isHandlingTransaction(void);

/** The caller's effective uid. Outside a call it is this process's own. */
uid_t AIBinder_getCallingUid(void);

/** The caller's pid, or 0 for a oneway call. Outside a call it is this process's own. */
pid_t AIBinder_getCallingPid(void);

// Weak references

/** A reference that does not keep its object alive. */
typedef struct AIBinder_Weak AIBinder_Weak;

// The caller owns the result of both, and passes it to AIBinder_Weak_delete. Null gives null.
__attribute__((warn_unused_result)) AIBinder_Weak* AIBinder_Weak_new(AIBinder* binder);
AIBinder_Weak* AIBinder_Weak_clone(const AIBinder_Weak* weak);

void AIBinder_Weak_delete(AIBinder_Weak* weak);

/** Gives a reference that the caller owns, or null if no strong one was left. */
__attribute__((warn_unused_result)) AIBinder* AIBinder_Weak_promote(AIBinder_Weak* weak);

/** An order of weak references that stays the same when their objects end. Null comes first. */
bool AIBinder_Weak_lt(const AIBinder_Weak* lhs, const AIBinder_Weak* rhs);

// Death

/** A callback for the death of remote objects. It needs the thread pool. */
typedef struct AIBinder_DeathRecipient AIBinder_DeathRecipient;

typedef void (*AIBinder_DeathRecipient_onBinderDied)(void* cookie);
typedef void (*AIBinder_DeathRecipient_onBinderUnlinked)(void* cookie);

__attribute__((warn_unused_result)) AIBinder_DeathRecipient* AIBinder_DeathRecipient_new(
        AIBinder_DeathRecipient_onBinderDied onBinderDied);

/**
 * Has `onUnlinked` run once for each later link, when its cookie is no longer needed: after the
 * death, an unlink, a failure to link, the recipient's deletion, or the end of this process's last
 * reference to the object.
 */
void AIBinder_DeathRecipient_setOnUnlinked(AIBinder_DeathRecipient* recipient,
                                           AIBinder_DeathRecipient_onBinderUnlinked onUnlinked);

/** Ends all of the recipient's links. */
void AIBinder_DeathRecipient_delete(AIBinder_DeathRecipient* recipient);

/**
 * Has the recipient run with `cookie` when the object's process dies, provided that this process
 * still holds the object. A local object gives STATUS_INVALID_OPERATION.
 */
binder_status_t AIBinder_linkToDeath(AIBinder* binder, AIBinder_DeathRecipient* recipient,
                                     void* cookie);

/** Undoes one link, or gives STATUS_NAME_NOT_FOUND. A callback that has begun still finishes. */
binder_status_t AIBinder_unlinkToDeath(AIBinder* binder, AIBinder_DeathRecipient* recipient,
                                       void* cookie);

// Freezing

#define __ANDROID_BINDER_HAS_FROZEN_CALLBACK__ 1

/** A callback for the freezing and thawing of remote objects' processes. It needs the thread pool. */
typedef struct AIBinder_FrozenStateChangeCallback AIBinder_FrozenStateChangeCallback;

typedef void (*AIBinder_FrozenStateChangeCallback_onStateChanged)(void* cookie, bool frozen);
typedef void (*AIBinder_FrozenStateChangeCallback_onBinderUnlinked)(void* cookie);

/** `onUnlinked` may be null. It runs as a death recipient's does, but not for a death. */
__attribute__((warn_unused_result)) AIBinder_FrozenStateChangeCallback*
AIBinder_FrozenStateChangeCallback_new(
        AIBinder_FrozenStateChangeCallback_onStateChanged onStateChanged,
        AIBinder_FrozenStateChangeCallback_onBinderUnlinked onUnlinked);

/** Removes the callback from all objects. */
void AIBinder_FrozenStateChangeCallback_delete(AIBinder_FrozenStateChangeCallback* callback);

/**
 * Tells the callback of the present state, maybe on this thread, and then of each change. A local
 * object gives STATUS_INVALID_OPERATION, and so does a kernel whose driver lacks these notices.
 */
binder_status_t AIBinder_addFrozenStateChangeCallback(AIBinder* binder,
                                                      AIBinder_FrozenStateChangeCallback* callback,
                                                      void* cookie);

/** Undoes one addition, or gives STATUS_NAME_NOT_FOUND. */
binder_status_t AIBinder_removeFrozenStateChangeCallback(
        AIBinder* binder, AIBinder_FrozenStateChangeCallback* callback, void* cookie);

__END_DECLS
