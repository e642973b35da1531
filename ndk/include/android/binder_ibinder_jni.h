// Binders between an app's Java and its C++. They need softbinder's jar on the JVM's class path.
#pragma once

#include <android/binder_ibinder.h>
#include <jni.h>

__BEGIN_DECLS

/** A new reference to the object of an android.os.IBinder. Null for null, and for any other class. */
__attribute__((warn_unused_result)) AIBinder* AIBinder_fromJavaBinder(JNIEnv* env, jobject binder);

/**
 * A local reference to the android.os.IBinder for `binder`, or null for null. It is the same Java
 * object each time, and the original one if Java serves the binder.
 */
__attribute__((warn_unused_result)) jobject AIBinder_toJavaBinder(JNIEnv* env, AIBinder* binder);

__END_DECLS
