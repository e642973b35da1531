// The one thing of libvintf that holds without a device: the version of the running kernel.
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>

#include <memory>
#include <ostream>
#include <tuple>

namespace android::vintf {

struct KernelVersion {
    size_t version = 0;
    size_t majorRev = 0;
    size_t minorRev = 0;

    constexpr KernelVersion() = default;
    constexpr KernelVersion(size_t first, size_t second, size_t third)
        : version(first), majorRev(second), minorRev(third) {}

    bool operator==(const KernelVersion& other) const { return parts() == other.parts(); }
    bool operator!=(const KernelVersion& other) const { return parts() != other.parts(); }
    bool operator<(const KernelVersion& other) const { return parts() < other.parts(); }
    bool operator<=(const KernelVersion& other) const { return parts() <= other.parts(); }
    bool operator>(const KernelVersion& other) const { return parts() > other.parts(); }
    bool operator>=(const KernelVersion& other) const { return parts() >= other.parts(); }

    friend std::ostream& operator<<(std::ostream& out, const KernelVersion& it) {
        return out << it.version << '.' << it.majorRev << '.' << it.minorRev;
    }

  private:
    std::tuple<size_t, size_t, size_t> parts() const { return {version, majorRev, minorRev}; }
};

class RuntimeInfo {
  public:
    enum FetchFlag { CPU_VERSION = 1 };

    RuntimeInfo() {
        utsname system;
        if (uname(&system) != 0 ||
            sscanf(system.release, "%zu.%zu.%zu", &kernel_.version, &kernel_.majorRev, &kernel_.minorRev) < 2) {
            fputs("softbinder: RuntimeInfo cannot tell the kernel's version\n", stderr);
            abort();
        }
    }

    const KernelVersion& kernelVersion() const { return kernel_; }

  private:
    KernelVersion kernel_;
};

class VintfObject {
  public:
    static std::shared_ptr<VintfObject> GetInstance() {
        static const auto instance = std::make_shared<VintfObject>();
        return instance;
    }

    static std::shared_ptr<const RuntimeInfo> GetRuntimeInfo(RuntimeInfo::FetchFlag = RuntimeInfo::CPU_VERSION) {
        return GetInstance()->runtime_;
    }

    std::shared_ptr<const RuntimeInfo> getRuntimeInfo(RuntimeInfo::FetchFlag = RuntimeInfo::CPU_VERSION) {
        return runtime_;
    }

  private:
    std::shared_ptr<const RuntimeInfo> runtime_ = std::make_shared<RuntimeInfo>();
};

}  // namespace android::vintf
