// <syslog.h>, for code that also uses Android's liblog, which has a LOG_PRI of its own.
#pragma once

#pragma push_macro("LOG_PRI")
#undef LOG_PRI
#include <syslog.h>
#pragma pop_macro("LOG_PRI")
