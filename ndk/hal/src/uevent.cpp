// Debian's libcutils declares the functions of <cutils/uevent.h>, but does not have them. The events
// would be those of this machine's hardware and not a device's, so these fail, and say so.

#include <errno.h>
#include <stdio.h>
#include <sys/types.h>

namespace {

int unavailable(const char* function) {
    fprintf(stderr, "softbinder: %s cannot work here: there is no device to send uevents\n", function);
    errno = ENOSYS;
    return -1;
}

}  // namespace

extern "C" {

int uevent_open_socket(int, bool) {
    return unavailable(__func__);
}

ssize_t uevent_kernel_multicast_recv(int, void*, size_t) {
    return unavailable(__func__);
}

ssize_t uevent_kernel_multicast_uid_recv(int, void*, size_t, uid_t*) {
    return unavailable(__func__);
}

ssize_t uevent_kernel_recv(int, void*, size_t, bool, uid_t*) {
    return unavailable(__func__);
}

}  // extern "C"
