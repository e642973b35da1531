// Services by name.
//
// The caller owns each AIBinder that it is given here, and passes it to AIBinder_decStrong.
#pragma once

#include <android/binder_ibinder.h>
#include <android/binder_status.h>
#include <sys/cdefs.h>

__BEGIN_DECLS

// Adding

#ifdef __cplusplus
enum AServiceManager_AddServiceFlag : uint32_t {
#else
typedef uint32_t AServiceManager_AddServiceFlag;
enum {
#endif
    /** Android's isolated processes may look the service up. */
    ADD_SERVICE_ALLOW_ISOLATED = 1 << 0,
    // Which of `dumpsys`'s listings have the service. Without any of these five, it is DEFAULT.
    ADD_SERVICE_DUMP_FLAG_PRIORITY_CRITICAL = 1 << 1,
    ADD_SERVICE_DUMP_FLAG_PRIORITY_HIGH = 1 << 2,
    ADD_SERVICE_DUMP_FLAG_PRIORITY_NORMAL = 1 << 3,
    ADD_SERVICE_DUMP_FLAG_PRIORITY_DEFAULT = 1 << 4,
    ADD_SERVICE_DUMP_FLAG_PROTO = 1 << 5,
};

/** Offers `binder` under the name `instance` until this process ends. Success is EX_NONE. */
__attribute__((warn_unused_result)) binder_exception_t AServiceManager_addService(
        AIBinder* binder, const char* instance);
__attribute__((warn_unused_result)) binder_exception_t AServiceManager_addServiceWithFlags(
        AIBinder* binder, const char* instance, AServiceManager_AddServiceFlag flags);

// Finding

/** The service, if it is there now. */
__attribute__((warn_unused_result)) AIBinder* AServiceManager_checkService(const char* instance);

/** Waits for the service. Gives null only if the servicemanager cannot be asked, or refuses. */
__attribute__((warn_unused_result)) AIBinder* AServiceManager_waitForService(const char* instance);

/** Waits for the service for five seconds at most. */
__attribute__((warn_unused_result)) AIBinder* AServiceManager_getService(const char* instance);

typedef struct AServiceManager_NotificationRegistration AServiceManager_NotificationRegistration;

/** Runs on the thread pool, and owns one reference to `registered`. */
typedef void (*AServiceManager_onRegister)(const char* instance, AIBinder* registered,
                                           void* cookie);

/** Reports the service under `instance`, if there is one, and each later one. Null on failure. */
__attribute__((warn_unused_result)) AServiceManager_NotificationRegistration*
AServiceManager_registerForServiceNotifications(const char* instance,
                                                AServiceManager_onRegister onRegister,
                                                void* cookie);

/** Ends the reports, and waits for one that another thread is making. */
void AServiceManager_NotificationRegistration_delete(
        AServiceManager_NotificationRegistration* notification);

// The manifest

/** Whether the manifest declares `instance`, such as "com.example.ILight/default". */
bool AServiceManager_isDeclared(const char* instance);

/** Passes each declared instance to `callback`: "default" for "com.example.ILight". */
void AServiceManager_forEachDeclaredInstance(const char* interface, void* context,
                                             void (*callback)(const char*, void*));

/** Whether an APEX provides the service. On Linux, the manifest says so with `apex`. */
bool AServiceManager_isUpdatableViaApex(const char* instance);

/** Passes the name of that APEX to `callback`, if there is one. */
void AServiceManager_getUpdatableApexName(const char* instance, void* context,
                                          void (*callback)(const char*, void*));

/** Gives null, since only Android's linker can load such a library. */
void* AServiceManager_openDeclaredPassthroughHal(const char* interface, const char* instance,
                                                 int flag);

// Lazy services

/** Adds a service. The process exits with 0 once no service added this way has a client. */
binder_status_t AServiceManager_registerLazyService(AIBinder* binder, const char* instance);
binder_status_t AServiceManager_registerLazyServiceWithFlags(AIBinder* binder, const char* instance,
                                                             AServiceManager_AddServiceFlag flags);

/** Keeps the lazy services registered without clients, or stops doing so. */
void AServiceManager_forceLazyServicesPersist(bool persist);

/**
 * Tells `callback` when the lazy services get their first client (true) or lose their last (false).
 * If it returns true, the process stays.
 */
void AServiceManager_setActiveServicesCallback(bool (*callback)(bool, void*), void* context);

/** For that callback: removes the lazy services' names. Gives false at the first with a client. */
bool AServiceManager_tryUnregister(void);

/** For that callback: adds the names that AServiceManager_tryUnregister removed. */
void AServiceManager_reRegister(void);

__END_DECLS
