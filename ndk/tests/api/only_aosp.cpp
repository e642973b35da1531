// The other side of what the C API has only one side of, through AOSP's libbinder.
#include <android/binder_libbinder.h>
#include <binder/IResultReceiver.h>
#include <binder/IShellCallback.h>
#include <binder/PersistableBundle.h>
#include <unistd.h>

#include "support.h"

namespace {

struct ExitCode : android::BnResultReceiver {
    void send(int32_t code) override {
        value = code;
        arrived.happen();
    }

    int32_t value = 0;
    Event arrived;
};

void runCommand(const Binder& service, std::initializer_list<const char*> words) {
    android::Vector<android::String16> args;
    for (const char* word : words) args.push(android::String16(word));
    int input[2];
    MUST(pipe(input) != 0 || write(input[1], "y", 1) != 1);
    auto exitCode = android::sp<ExitCode>::make();
    auto run = [&](int out) {
        auto target = AIBinder_toPlatformBinder(service.get());
        show("status",
             android::IBinder::shellCommand(target, input[0], out, out, args, {}, exitCode));
    };
    SHOW(capture(run));
    exitCode->arrived.await("an exit code");
    SHOW(exitCode->value);
}

}  // namespace

binder_status_t echoBundle(const AParcel* in, AParcel* out) {
    android::os::PersistableBundle bundle;
    binder_status_t status = bundle.readFromParcel(AParcel_viewPlatformParcel(in));
    return status == STATUS_OK ? bundle.writeToParcel(AParcel_viewPlatformParcel(out)) : status;
}

void testShellCommands(const char* program) {
    section("Shell commands");
    Server server(program, "pool", "shell");
    runCommand(server.service, {"set", "ö", ""});
    runCommand(server.service, {});
    SHOW(server.quit());
}

void testBundles(const char*) {
    must("using APersistableBundle, which this library lacks,", STATUS_INVALID_OPERATION);
}

void testNewer(const char*) {
    must("using what later versions have added,", STATUS_INVALID_OPERATION);
}
