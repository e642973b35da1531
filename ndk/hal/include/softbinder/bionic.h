// What code that was written for Android's bionic and libc++ uses without including it.
// softbinder::hal puts this file in front of every source.
#pragma once

#ifndef __ASSEMBLER__

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/cdefs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

// These have a field named `__unused`, so they must be read before that is a macro.
#include <linux/sysctl.h>
#include <netdb.h>

#ifdef __cplusplus
#include <algorithm>
#include <array>
#include <atomic>
#include <condition_variable>
#include <cstring>
#include <functional>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>
// Android's generated code includes it where there is one.
#if __has_include(<utils/StrongPointer.h>)
#include <utils/StrongPointer.h>
#endif
#endif

typedef unsigned int uint_t;

#if defined(__GLIBC__) && __GLIBC_MINOR__ < 38
__BEGIN_DECLS
size_t strlcpy(char* to, const char* from, size_t capacity);
size_t strlcat(char* to, const char* from, size_t capacity);
__END_DECLS
#endif

#ifndef __unused
#define __unused __attribute__((__unused__))
#endif
#ifndef __packed
#define __packed __attribute__((__packed__))
#endif
#ifndef __printflike
#define __printflike(format_at, arguments_at) __attribute__((__format__(printf, format_at, arguments_at)))
#endif
#ifndef __predict_true
#define __predict_true(condition) __builtin_expect((condition) != 0, 1)
#define __predict_false(condition) __builtin_expect((condition) != 0, 0)
#endif
// This machine has no API level.
#ifndef __INTRODUCED_IN
#define __INTRODUCED_IN(level)
#endif

#endif
