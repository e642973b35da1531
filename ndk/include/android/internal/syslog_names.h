// Android's headers bring <syslog.h> with them, and code written for a device relies on that. Its
// macros would break every program and AIDL file that has a LOG_INFO of its own, so these headers
// bring only `syslog` and its priorities, as constants. <syslog.h> may come before or after.
//
// Define SOFTBINDER_NO_SYSLOG if a program has one of these names in the global namespace.

#pragma once

#ifndef SOFTBINDER_NO_SYSLOG

extern "C" __attribute__((format(printf, 2, 3))) void syslog(int priority, const char* format, ...);

#ifndef LOG_EMERG
inline constexpr int LOG_EMERG = 0;
#endif
#ifndef LOG_ALERT
inline constexpr int LOG_ALERT = 1;
#endif
#ifndef LOG_CRIT
inline constexpr int LOG_CRIT = 2;
#endif
#ifndef LOG_ERR
inline constexpr int LOG_ERR = 3;
#endif
#ifndef LOG_WARNING
inline constexpr int LOG_WARNING = 4;
#endif
#ifndef LOG_NOTICE
inline constexpr int LOG_NOTICE = 5;
#endif
#ifndef LOG_INFO
inline constexpr int LOG_INFO = 6;
#endif
#ifndef LOG_DEBUG
inline constexpr int LOG_DEBUG = 7;
#endif

#endif
