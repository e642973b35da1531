// Marks that say which of Android's partitions may call an object.
//
// Mark a local object once, before it is sent anywhere. One without a mark has system stability.
// Define __ANDROID_VENDOR__ to compile as vendor code does.
#pragma once

#include <android/binder_ibinder.h>

__BEGIN_DECLS

/** The caller is vendor code, so the object must have vendor or VINTF stability. */
#ifdef __cplusplus
constexpr binder_flags_t FLAG_PRIVATE_VENDOR = 0x10000000;
#else
enum { FLAG_PRIVATE_VENDOR = 0x10000000 };
#endif

void AIBinder_markSystemStability(AIBinder* binder);
void AIBinder_markVendorStability(AIBinder* binder);

/** Both partitions may call the object, as with `@VintfStability`. */
void AIBinder_markVintfStability(AIBinder* binder);

// These narrow a VINTF mark to one partition.
void AIBinder_forceDowngradeToSystemStability(AIBinder* binder);
void AIBinder_forceDowngradeToVendorStability(AIBinder* binder);

// Whether a local or remote object has the system, the vendor or the VINTF mark.
bool AIBinder_isSystemStable(AIBinder* binder);
bool AIBinder_isVendorStable(AIBinder* binder);
bool AIBinder_requiresVintfDeclaration(AIBinder* binder);

// The marks for the partition that the including file is compiled for.
#if defined(__ANDROID_VENDOR__) || defined(__ANDROID_VNDK__)

enum { FLAG_PRIVATE_LOCAL = FLAG_PRIVATE_VENDOR };

static inline void AIBinder_markCompilationUnitStability(AIBinder* binder) {
    AIBinder_markVendorStability(binder);
}

static inline void AIBinder_forceDowngradeToLocalStability(AIBinder* binder) {
    AIBinder_forceDowngradeToVendorStability(binder);
}

#else

enum { FLAG_PRIVATE_LOCAL = 0 };

static inline void AIBinder_markCompilationUnitStability(AIBinder* binder) {
    AIBinder_markSystemStability(binder);
}

static inline void AIBinder_forceDowngradeToLocalStability(AIBinder* binder) {
    AIBinder_forceDowngradeToSystemStability(binder);
}

#endif

__END_DECLS
