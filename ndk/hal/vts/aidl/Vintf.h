// The instances that a VTS test runs against.
#pragma once

#include <android/binder_manager.h>
#include <utils/String16.h>
#include <utils/String8.h>

#include <string>
#include <vector>

namespace android {

// The declared names of an interface, such as "android.hardware.power.IPower/default".
inline std::vector<std::string> getAidlHalInstanceNames(const std::string& descriptor) {
    std::vector<std::string> names;
    AServiceManager_forEachDeclaredInstance(descriptor.c_str(), &names, [](const char* instance, void* all) {
        static_cast<std::vector<std::string>*>(all)->emplace_back(instance);
    });
    for (std::string& name : names) name.insert(0, descriptor + "/");
    return names;
}

inline std::vector<std::string> getAidlHalInstanceNames(const String16& descriptor) {
    return getAidlHalInstanceNames(std::string(String8(descriptor).c_str()));
}

}  // namespace android
