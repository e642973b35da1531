#include <aidlcommonsupport/NativeHandle.h>
#include <fcntl.h>

#include <algorithm>

namespace android {

using aidl::android::hardware::common::NativeHandle;

bool isAidlNativeHandleEmpty(const NativeHandle& handle) {
    return handle.fds.empty() && handle.ints.empty();
}

native_handle_t* makeFromAidl(const NativeHandle& handle) {
    native_handle_t* made = native_handle_create(handle.fds.size(), handle.ints.size());
    if (!made) return nullptr;
    int* next = made->data;
    for (const auto& fd : handle.fds) *next++ = fd.get();
    std::copy(handle.ints.begin(), handle.ints.end(), next);
    return made;
}

native_handle_t* dupFromAidl(const NativeHandle& handle) {
    native_handle_t* made = makeFromAidl(handle);
    for (int at = 0; made && at < made->numFds; ++at) made->data[at] = fcntl(made->data[at], F_DUPFD_CLOEXEC, 0);
    return made;
}

NativeHandle makeToAidl(const native_handle_t* handle) {
    NativeHandle made;
    const int* const ints = handle->data + handle->numFds;
    for (const int* fd = handle->data; fd != ints; ++fd) made.fds.emplace_back(*fd);
    made.ints.assign(ints, ints + handle->numInts);
    return made;
}

NativeHandle dupToAidl(const native_handle_t* handle) {
    NativeHandle made = makeToAidl(handle);
    for (auto& fd : made.fds) fd.set(fcntl(fd.release(), F_DUPFD_CLOEXEC, 0));
    return made;
}

}  // namespace android
