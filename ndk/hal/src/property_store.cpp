#include "property_store.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/system_properties.h>
#include <unistd.h>

namespace softbinder::properties {
namespace {

// Under a plain `softbinder run`, the folder is beside the daemon's socket and goes with it.
std::string folder() {
    if (const char* given = getenv("SOFTBINDER_PROPERTIES"); given && *given) return given;
    if (const char* socket = getenv("SOFTBINDER_SOCKET"); socket && *socket) return std::string(socket) + ".properties";
    return {};
}

// No such name can lead out of the folder, or be that of a draft.
bool is_valid(const std::string& name) {
    constexpr char kAllowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_@:";
    return !name.empty() && name.front() != '.' && name.back() != '.' && name.find("..") == name.npos &&
           name.find_first_not_of(kAllowed) == name.npos;
}

bool refuse(const std::string& name, const char* reason) {
    fprintf(stderr, "softbinder: cannot set the property \"%s\": %s\n", name.c_str(), reason);
    return false;
}

}  // namespace

std::optional<std::string> get(const std::string& name) {
    const std::string home = folder();
    if (home.empty() || !is_valid(name)) return std::nullopt;
    const int file = TEMP_FAILURE_RETRY(open((home + "/" + name).c_str(), O_RDONLY | O_CLOEXEC));
    if (file < 0) {
        if (errno != ENOENT) fprintf(stderr, "softbinder: cannot read the property \"%s\": %m\n", name.c_str());
        return std::nullopt;
    }
    std::string value;
    char chunk[256];
    for (ssize_t size; (size = TEMP_FAILURE_RETRY(read(file, chunk, sizeof chunk))) > 0;) value.append(chunk, size);
    close(file);
    return value;
}

bool set(const std::string& name, const std::string& value) {
    const std::string home = folder();
    const bool is_read_only = name.rfind("ro.", 0) == 0;
    if (home.empty()) return refuse(name, "the program does not run under `softbinder hal` or `softbinder run`");
    if (!is_valid(name)) return refuse(name, "that is not a valid name");
    if (name.rfind("ctl.", 0) == 0 || name == "sys.powerctl") return refuse(name, "that takes Android's init");
    if (value.size() >= PROP_VALUE_MAX && !is_read_only) return refuse(name, "the value has more than 91 bytes");

    // A reader sees the old value or the new one, because the file gets its name when it is whole.
    mkdir(home.c_str(), 0700);
    std::string draft = home + "/.XXXXXX";
    const int file = mkostemp(draft.data(), O_CLOEXEC);
    if (file < 0) return refuse(name, strerror(errno));
    const std::string path = home + "/" + name;
    errno = ENOSPC;  // what a short write means
    const bool is_set = TEMP_FAILURE_RETRY(write(file, value.data(), value.size())) == ssize_t(value.size()) &&
                        (is_read_only ? link(draft.c_str(), path.c_str()) : rename(draft.c_str(), path.c_str())) == 0;
    const int error = errno;
    close(file);
    if (is_read_only || !is_set) unlink(draft.c_str());
    return is_set || refuse(name, error == EEXIST ? "it is read-only, and has a value" : strerror(error));
}

std::vector<std::string> names() {
    std::vector<std::string> all;
    if (DIR* listing = opendir(folder().c_str())) {
        while (const dirent* entry = readdir(listing)) {
            if (is_valid(entry->d_name)) all.emplace_back(entry->d_name);
        }
        closedir(listing);
    }
    return all;
}

}  // namespace softbinder::properties
