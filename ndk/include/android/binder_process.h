// The threads that serve this process's calls and death notices.
//
// The first function that needs the driver connects to it: to the kernel's at SOFTBINDER_DEVICE,
// else to the daemon at SOFTBINDER_SOCKET, else to this user's daemon.
#pragma once

#include <android/binder_status.h>
#include <stdint.h>
#include <sys/cdefs.h>

__BEGIN_DECLS

/** Starts one thread in the background. The driver asks for more when all are busy. */
void ABinderProcess_startThreadPool(void);

bool ABinderProcess_isThreadPoolStarted(void);

/** Sets how many threads the driver may add to those started or joined. The default is 15. */
bool ABinderProcess_setThreadPoolMaxThreadCount(uint32_t numThreads);

/** Serves on this thread too. It returns only if the driver cannot be reached or has gone. */
void ABinderProcess_joinThreadPool(void);

/** Asks a kernel to serve the objects that are made from now on at nice 0 or better. */
void ABinderProcess_disableBackgroundScheduling(bool disable);

/**
 * For serving from an event loop. Gives a descriptor, which stays the library's, that is readable
 * when this thread should call ABinderProcess_handlePolledCommands.
 */
binder_status_t ABinderProcess_setupPolling(int* fd);

/** Serves what has arrived. Call it on the thread that called ABinderProcess_setupPolling. */
binder_status_t ABinderProcess_handlePolledCommands(void);

__END_DECLS
