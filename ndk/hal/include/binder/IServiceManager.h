// The part of libbinder's servicemanager that involves no object of the cpp back end. To get a service,
// use <android/binder_manager.h>.
#pragma once

#include <android/binder_manager.h>
#include <utils/RefBase.h>
#include <utils/String16.h>
#include <utils/String8.h>
#include <utils/Vector.h>

namespace android {

class IServiceManager : public virtual RefBase {
  public:
    bool isDeclared(const String16& name) { return AServiceManager_isDeclared(String8(name).c_str()); }

    Vector<String16> getDeclaredInstances(const String16& interface) {
        Vector<String16> instances;
        AServiceManager_forEachDeclaredInstance(String8(interface).c_str(), &instances, [](const char* name, void* all) {
            static_cast<Vector<String16>*>(all)->add(String16(name));
        });
        return instances;
    }
};

inline sp<IServiceManager> defaultServiceManager() {
    static const sp<IServiceManager> manager = new IServiceManager;
    return manager;
}

}  // namespace android
