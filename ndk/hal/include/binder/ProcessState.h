// libbinder's thread pool, which on Android is also that of libbinder_ndk.
#pragma once

#include <android/binder_process.h>
#include <utils/Errors.h>
#include <utils/RefBase.h>
#include <utils/String16.h>
#include <utils/String8.h>

namespace android {

class ProcessState : public virtual RefBase {
  public:
    static sp<ProcessState> self() {
        static const sp<ProcessState> state = new ProcessState;
        return state;
    }

    status_t setThreadPoolMaxThreadCount(size_t count) {
        return ABinderProcess_setThreadPoolMaxThreadCount(static_cast<uint32_t>(count)) ? OK : INVALID_OPERATION;
    }

    void startThreadPool() { ABinderProcess_startThreadPool(); }

    bool isThreadPoolStarted() const { return ABinderProcess_isThreadPoolStarted(); }

  private:
    ProcessState() = default;
};

}  // namespace android
