// Takes the place of the servicemanager's SELinux checks: everybody may do everything.
#include <binder/IPCThreadState.h>

#include "Access.h"

namespace android {

Access::Access() = default;
Access::~Access() = default;

Access::CallingContext Access::getCallingContext() {
    const IPCThreadState* call = IPCThreadState::self();
    return {call->getCallingPid(), call->getCallingUid(), ""};
}

bool Access::canFind(const CallingContext&, const std::string&) { return true; }
bool Access::canAdd(const CallingContext&, const std::string&) { return true; }
bool Access::canList(const CallingContext&) { return true; }

}  // namespace android
