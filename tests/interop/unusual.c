// unusual KIND [DEVICE]: a program that is hard to supervise. It prints how its use of Binder went.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/android/binder.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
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

#ifdef __x86_64__
// To seccomp, this instruction makes a 32-bit program of any.
static long syscall_32(long number, long first, long second, long third) {
    int result;
    __asm__ volatile("int $0x80"
                     : "=a"(result)
                     : "a"(number), "b"(first), "c"(second), "d"(third)
                     : "memory", "r8", "r9", "r10", "r11");
    if (result < 0) errno = -result;
    return result;
}

static int ask_version_in_32_bits(void) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT;
    char *low = strcpy(mmap(NULL, 4096, PROT_READ | PROT_WRITE, flags, -1, 0), "/dev/binder");
    long fd = syscall_32(5, (long)low, O_RDWR, 0);
    return report(fd < 0 ? fd : syscall_32(54, fd, BINDER_VERSION, (long)low));
}
#endif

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
#ifdef __x86_64__
    if (strcmp(kind, "32-bit") == 0) return ask_version_in_32_bits();
#endif
    return 2;
}
