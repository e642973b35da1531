// The functions of bionic that glibc lacks, or in which it differs.

#include <arpa/inet.h>
#include <dlfcn.h>
#include <netdb.h>
#include <string.h>

// glibc takes "10.1" and "0x7f000001" for addresses. Code that checks its input with this counts on
// bionic, which wants four decimal numbers.
extern "C" int getaddrinfo(const char* node, const char* service, const addrinfo* hints, addrinfo** result) {
    in_addr address;
    if (node && inet_aton(node, &address) && !inet_pton(AF_INET, node, &address)) return EAI_NONAME;
    static const auto glibcs = reinterpret_cast<decltype(&getaddrinfo)>(dlsym(RTLD_NEXT, "getaddrinfo"));
    return glibcs(node, service, hints, result);
}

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
