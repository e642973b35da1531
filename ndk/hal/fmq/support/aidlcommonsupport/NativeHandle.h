// Between AIDL's NativeHandle and libcutils' native_handle_t.
#pragma once

#include <aidl/android/hardware/common/NativeHandle.h>
#include <cutils/native_handle.h>

namespace android {

bool isAidlNativeHandleEmpty(const aidl::android::hardware::common::NativeHandle& handle);

/** Borrows the descriptors: give the result to native_handle_delete, but do not close it. */
native_handle_t* makeFromAidl(const aidl::android::hardware::common::NativeHandle& handle);

/** Duplicates the descriptors: close the result, then delete it. */
native_handle_t* dupFromAidl(const aidl::android::hardware::common::NativeHandle& handle);

/** Takes the descriptors over: delete `handle`, but do not close it. */
aidl::android::hardware::common::NativeHandle makeToAidl(const native_handle_t* handle);

/** Duplicates the descriptors. */
aidl::android::hardware::common::NativeHandle dupToAidl(const native_handle_t* handle);

}  // namespace android
