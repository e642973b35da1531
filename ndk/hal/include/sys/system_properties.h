// Android's system properties, shared by all processes of a run.
#pragma once

#include <sys/cdefs.h>

#define PROP_NAME_MAX 32
#define PROP_VALUE_MAX 92

__BEGIN_DECLS

// Fills `value`, which has room for PROP_VALUE_MAX bytes, and returns its length: 0 if `name` is not set.
int __system_property_get(const char* name, char* value);

// Returns 0, or -1 for a bad name, a value that is too long, or a second value for an `ro.` name.
int __system_property_set(const char* name, const char* value);

__END_DECLS
