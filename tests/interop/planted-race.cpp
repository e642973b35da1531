// A planted race on libbinder_ndk: `planted-race swap racy`, or `swap fixed` for its corrected twin.
//
// The client opens a log through one object and writes through another. Binder keeps oneway calls
// in order only for each object, so the twin sends both to the same.

#include <aidl/races/BnLog.h>
#include <android/binder_manager.h>
#include <android/binder_process.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <string_view>
#include <thread>

namespace {

using aidl::races::BnLog;
using aidl::races::ILog;
using ndk::ScopedAStatus;

void require(bool condition, const char* failure) {
    if (!condition) {
        std::fprintf(stderr, "%s\n", failure);
        std::_Exit(1);
    }
}

struct Log {
    std::atomic<bool> is_open{false};
    std::promise<bool> was_written;
};

class LogService : public BnLog {
  public:
    explicit LogService(Log& log) : log_(log) {}

    ScopedAStatus open() override {
        log_.is_open = true;
        return ScopedAStatus::ok();
    }

    ScopedAStatus write() override {
        log_.was_written.set_value(log_.is_open);
        return ScopedAStatus::ok();
    }

    ScopedAStatus awaitWrite(bool* was_written) override {
        *was_written = log_.was_written.get_future().get();
        return ScopedAStatus::ok();
    }

  private:
    Log& log_;
};

void serve() {
    Log log;
    ABinderProcess_startThreadPool();
    for (const char* name : {"log-control", "log-data"}) {
        auto service = ndk::SharedRefBase::make<LogService>(log);
        require(AServiceManager_addService(service->asBinder().get(), name) == EX_NONE,
                "cannot add a service");
    }
    ABinderProcess_joinThreadPool();
}

std::shared_ptr<ILog> find_log(const char* name) {
    auto log = ILog::fromBinder(ndk::SpAIBinder(AServiceManager_waitForService(name)));
    require(log != nullptr, "cannot find a service");
    return log;
}

// 20 ms, or PAUSE_MS for checks that must pass on a busy machine.
void hide_the_race() {
    const char* millis = std::getenv("PAUSE_MS");
    std::this_thread::sleep_for(std::chrono::milliseconds(millis ? std::atoi(millis) : 20));
}

void use_log(bool is_racy) {
    ABinderProcess_startThreadPool();
    const auto control = find_log("log-control");
    const auto data = find_log("log-data");
    require((is_racy ? control : data)->open().isOk(), "cannot open the log");
    hide_the_race();
    require(data->write().isOk(), "cannot write");
    bool was_written = false;
    require(data->awaitWrite(&was_written).isOk(), "cannot wait for the write");
    require(was_written, "the write came before the log was open");
}

}  // namespace

int main(int argc, char** argv) {
    const std::string_view twin = argc == 3 ? argv[2] : "";
    require(twin == "racy" || twin == "fixed", "expected `swap racy` or `swap fixed`");
    const pid_t server = fork();
    require(server >= 0, "cannot fork");
    if (server == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        serve();
    } else {
        use_log(twin == "racy");
    }
}
