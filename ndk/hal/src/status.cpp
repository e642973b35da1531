// Debian's libutils declares statusToString, but does not have it.

#include <android/binder_status.h>
#include <string.h>

#include <string>

namespace android {

std::string statusToString(int32_t status) {
    switch (status) {
#define NAME(name)      \
    case STATUS_##name: \
        return #name;
        NAME(OK)
        NAME(UNKNOWN_ERROR)
        NAME(NO_MEMORY)
        NAME(INVALID_OPERATION)
        NAME(BAD_VALUE)
        NAME(BAD_TYPE)
        NAME(NAME_NOT_FOUND)
        NAME(PERMISSION_DENIED)
        NAME(NO_INIT)
        NAME(ALREADY_EXISTS)
        NAME(DEAD_OBJECT)
        NAME(FAILED_TRANSACTION)
        NAME(BAD_INDEX)
        NAME(NOT_ENOUGH_DATA)
        NAME(WOULD_BLOCK)
        NAME(TIMED_OUT)
        NAME(UNKNOWN_TRANSACTION)
        NAME(FDS_NOT_ALLOWED)
        NAME(UNEXPECTED_NULL)
#undef NAME
    }
    return std::to_string(status) + " (" + strerror(-status) + ")";
}

}  // namespace android
