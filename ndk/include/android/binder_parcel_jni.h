// Parcels between an app's Java and its C++. They need softbinder's jar on the JVM's class path.
#pragma once

#include <android/binder_parcel.h>
#include <jni.h>

__BEGIN_DECLS

/**
 * An AParcel that reads and writes the contents of an android.os.Parcel, at its position. Null for
 * null, and for any other class.
 *
 * Free it with AParcel_delete, which leaves the contents to Java. Until then keep the Java object
 * reachable, do not recycle it, and do not use the two at once.
 */
__attribute__((warn_unused_result)) AParcel* AParcel_fromJavaParcel(JNIEnv* env, jobject parcel);

__END_DECLS
