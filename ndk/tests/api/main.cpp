// Uses every function of libbinder_ndk, and prints what it gives. `.ci/checks/ndk-api` builds this
// with softbinder's library and with AOSP's, and has each build call both.
#include <cstdio>

#include "support.h"

int main(int argc, char** argv) {
    setvbuf(stdout, nullptr, _IOLBF, 0);
    std::string mode = argc > 1 ? argv[1] : "";
    if (mode == "serve" && argc == 4) return serve(argv[2], argv[3]);
    if (argc != 3 ||
        (mode != "common" && mode != "bundles" && mode != "newer" && mode != "shell")) {
        fprintf(stderr, "usage: %s common|bundles|newer|shell SERVER_PROGRAM\n", argv[0]);
        return 2;
    }

    section("The thread pool");
    SHOW(ABinderProcess_isThreadPoolStarted());
    SHOW(ABinderProcess_setThreadPoolMaxThreadCount(2));
    ABinderProcess_startThreadPool();
    SHOW(ABinderProcess_isThreadPoolStarted());

    const char* program = argv[2];
    if (mode == "bundles") {
        testBundles(program);
    } else if (mode == "newer") {
        testNewer(program);
    } else if (mode == "shell") {
        testShellCommands(program);
    } else {
        testStatuses();
        testParcels();
        testLocalObjects();
        testCalls(program);
        testDeath(program);
        testServiceManager(program);
    }
}
