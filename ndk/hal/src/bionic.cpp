// The functions of <softbinder/bionic.h> that an older glibc lacks.

#include <string.h>

#if defined(__GLIBC__) && __GLIBC_MINOR__ < 38

extern "C" size_t strlcpy(char* to, const char* from, size_t capacity) {
    if (capacity > 0) *static_cast<char*>(mempcpy(to, from, strnlen(from, capacity - 1))) = '\0';
    return strlen(from);
}

extern "C" size_t strlcat(char* to, const char* from, size_t capacity) {
    const size_t used = strnlen(to, capacity);
    return used + strlcpy(to + used, from, capacity - used);
}

#endif
