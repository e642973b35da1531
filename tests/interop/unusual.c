// unusual KIND [DEVICE]: a program that is hard to supervise. It prints how its use of Binder went.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/android/binder.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#define NOBODY 65534

static const char *device = "/dev/binder";

static int report(long result) {
    puts(result < 0 ? strerrorname_np(errno) : "ok");
    return 0;
}

// Twice, to show that a warning comes once.
static int ask_version(void) {
    int fd = open(device, O_RDWR);
    struct binder_version version;
    if (fd >= 0) ioctl(fd, BINDER_VERSION, &version);
    return report(fd < 0 ? fd : ioctl(fd, BINDER_VERSION, &version));
}

// For the kinds that fail without `--intercept all`, and say so in their exit status.
static int report_or_fail(long result) { return report(result) || result < 0; }

static int open_and_ask(void) {
    int fd = open(device, O_RDWR);
    return ioctl(fd, BINDER_VERSION, &(struct binder_version){0}) < 0 ? -1 : fd;
}

static int map(int fd, size_t length) {
    return mmap(NULL, length, PROT_READ, MAP_PRIVATE, fd, 0) == MAP_FAILED ? -1 : 0;
}

static int watch_after_mmap(void) {
    int fd = open_and_ask();
    struct epoll_event event = {.events = EPOLLIN};
    return map(fd, 1 << 20) || report_or_fail(epoll_ctl(epoll_create1(0), EPOLL_CTL_ADD, fd, &event));
}

static int fail_for_its_own_reasons(void) {
    int fd = open_and_ask();
    return map(fd, 1 << 20) || report(ioctl(fd, BINDER_SET_MAX_THREADS, &(uint32_t){0})) || 1;
}

static int speak_protocol_7(void) {
    uint32_t buffers[6] = {0};
    return report(ioctl(open_and_ask(), _IOWR('b', 1, buffers), buffers));
}

// Joins the pool, and waits for work in `poll`; or does something else, in a `sleep` or as a
// `pool` thread that reads by itself.
static int wait_as_a_looper(const char *where) {
    int fd = open_and_ask();
    uint32_t enter = BC_ENTER_LOOPER, returns[64];
    struct binder_write_read buffers = {.write_buffer = (uintptr_t)&enter, .write_size = sizeof enter};
    struct pollfd wanted = {fd, POLLIN, 0};
    if (strcmp(where, "pool") == 0) {
        // A new thread's first read returns at once. What it then polls is no device.
        fd = open(device, O_RDWR);
        buffers.read_buffer = (uintptr_t)returns;
        buffers.read_size = sizeof returns;
        wanted.fd = -1;
    }
    if (map(fd, 1 << 20) || ioctl(fd, BINDER_WRITE_READ, &buffers) < 0) return 1;
    printf("%d\n", getpid());
    fflush(stdout);
    return strcmp(where, "sleep") == 0 ? pause() : poll(&wanted, 1, -1);
}

// Does what a thread does whose answer the kernel has dropped: the same ioctl, untouched, again.
static int repeat_an_answered_ioctl(void) {
    int fd = open(device, O_RDWR | O_NONBLOCK);
    uint32_t returns[64];
    struct binder_write_read buffers = {.read_buffer = (uintptr_t)returns, .read_size = sizeof returns};
    // A new thread's first read returns at once, with BR_NOOP.
    if (ioctl(fd, BINDER_WRITE_READ, &buffers) < 0 || buffers.read_consumed == 0) return 1;
    return report(ioctl(fd, BINDER_WRITE_READ, &buffers));
}

int main(int count, char **arguments) {
    const char *kind = count > 1 ? arguments[1] : "";
    if (count > 2) device = arguments[2];
    if (strcmp(kind, "ordinary") == 0) return ask_version();
    if (strcmp(kind, "not-dumpable") == 0) return prctl(PR_SET_DUMPABLE, 0) || ask_version();
    if (strcmp(kind, "other-user") == 0) return setuid(NOBODY) || ask_version();
    if (strcmp(kind, "repeating") == 0) return repeat_an_answered_ioctl();
    if (strcmp(kind, "odd-length") == 0) return report_or_fail(map(open_and_ask(), 1000));
    if (strcmp(kind, "epoll-after-mmap") == 0) return watch_after_mmap();
    if (strcmp(kind, "failing") == 0) return fail_for_its_own_reasons();
    if (strcmp(kind, "protocol-7") == 0) return speak_protocol_7();
    if (strncmp(kind, "looper-", 7) == 0) return wait_as_a_looper(kind + 7);
    return 2;
}
