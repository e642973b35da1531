// Finding the device, opening it, and asking it things that are wrong.
#include "probe.h"

#include <sys/stat.h>
#include <sys/syscall.h>

static void report_open(const char *what, int fd) {
    struct binder_version version;
    if (fd < 0 || ioctl(fd, BINDER_VERSION, &version) < 0) report(what, -1);
    else printf("%s: protocol %d\n", what, version.protocol_version);
    close(fd);
}

static void report_mode(const char *what, int result, const struct stat *status) {
    if (result < 0) report(what, result);
    else printf("%s: mode %o\n", what, status->st_mode);
}

// In a 32-bit program, glibc's own would ask statx.
static int lstat_itself(const char *path, struct stat *status) {
#ifdef SYS_lstat64
    struct stat64 wide = {0};
    int result = syscall(SYS_lstat64, path, &wide);
    status->st_mode = wide.st_nlink == 1 ? wide.st_mode : 0;
    return result;
#else
    return lstat(path, status);
#endif
}

static void paths(void) {
    const char *paths[] = {
        "/dev/binder",          "/dev/hwbinder",          "/dev/vndbinder",
        "/dev/binderfs/binder", "/dev/binderfs/hwbinder", "/dev/binderfs/vndbinder",
        "/dev/binderfs/absent",
    };
    struct stat status;
    for (size_t i = 0; i < LENGTH(paths); i++) {
        report_open(paths[i], open(paths[i], O_RDWR | O_CLOEXEC));
        report_mode("  stat", stat(paths[i], &status), &status);
        report("  access to read and write", access(paths[i], R_OK | W_OK));
    }
    report_mode("lstat", lstat_itself(DEVICE, &status), &status);
    struct statx extended = {0};
    report("statx", statx(AT_FDCWD, DEVICE, 0, STATX_TYPE, &extended));
    report_fact("  a character device", S_ISCHR(extended.stx_mode));
    report("faccessat2", syscall(SYS_faccessat2, AT_FDCWD, DEVICE, R_OK, AT_EACCESS));
    report("access to execute", access(DEVICE, X_OK));
    report_fact("binderfs is a folder", !stat("/dev/binderfs", &status) && S_ISDIR(status.st_mode));
}

static void spellings(void) {
    report_open("doubled slashes", open("//dev//binder", O_RDWR));
    report_open("dots", open("/dev/./binderfs/../binder", O_RDWR));
    report_open("from a folder's descriptor", openat(open("/dev", O_PATH), "binder", O_RDWR));
    MUST(chdir("/dev") == 0);
    report_open("from the working folder", open("binder", O_RDWR));
    MUST(chdir("/") == 0);
    report_open("the name in another folder", open("binder", O_RDWR));
    report_open("read only", open(DEVICE, O_RDONLY));
    report_open("as a folder", open(DEVICE, O_RDONLY | O_DIRECTORY));
    report_open("exclusively", open(DEVICE, O_RDWR | O_CREAT | O_EXCL, 0600));
    report_fact("O_CLOEXEC sticks", fcntl(open(DEVICE, O_RDWR | O_CLOEXEC), F_GETFD) & FD_CLOEXEC);
    report_fact("and is not implied", !(fcntl(open(DEVICE, O_RDWR), F_GETFD) & FD_CLOEXEC));
}

static void several_opens(void) {
    start_server();
    struct port first = open_port(DEVICE, 0), second = open_port("/dev/binderfs/binder", 0);
    struct port other_context = open_port("/dev/hwbinder", 0);
    printf("first: %d, second: %d\n", call(&first, INCREMENT, 1), call(&second, INCREMENT, 2));
    report_fact("the server sees this pid", call(&second, WHO_CALLS, 0) == getpid());
    printf("hwbinder: %s\n", name_of(transact(&other_context, transaction(0, NULL, 0)).code));

    // One thread has a call under way on each.
    int numbers[] = {10, 20};
    struct port *ports[] = {&first, &second};
    for (int i = 0; i < 2; i++) {
        struct transaction_command command = transaction(INCREMENT, &numbers[i], sizeof(int));
        write_only(ports[i], &command, sizeof command);
    }
    for (int i = 1; i >= 0; i--) {
        struct event event = await_event(ports[i]);
        printf("overlapping call %d: %d\n", i, *(const int *)data_of(&event));
    }
    close(first.fd);
    munmap(first.area, AREA_SIZE);
    printf("second, without the first: %d\n", call(&second, INCREMENT, 3));
}

static void wrong_ioctls(void) {
    struct binder_version version;
    int ends[2], waiting = 0;
    struct port port = open_port(DEVICE, 0);
    MUST(pipe(ends) == 0 && write(ends[1], "abc", 3) == 3);
    report("an unknown Binder ioctl", ioctl(port.fd, _IOW('b', 99, int), &waiting));
    report("a Binder ioctl on a pipe", ioctl(ends[0], BINDER_VERSION, &version));
    report("on no descriptor", ioctl(999, BINDER_VERSION, &version));
    report("a pipe's own ioctl", ioctl(ends[0], FIONREAD, &waiting));
    printf("  waiting: %d\n", waiting);
    report("an unknown command", exchange(&port, &(uint32_t){_IO('c', 99)}, sizeof(uint32_t)));
}

static void bad_pointers(void) {
    start_server();
    struct port port = open_port(DEVICE, 0);
    size_t page = getpagesize();
    char *edge = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    edge += page;
    MUST(mprotect(edge, page, PROT_NONE) == 0);

    const char *volatile nowhere = UNMAPPED;
    report("a path", open(nowhere, O_RDWR));
    report("a stat buffer", syscall(SYS_statx, AT_FDCWD, DEVICE, 0, STATX_TYPE, UNMAPPED));
    report_open("a path that ends with its page", open(strcpy(edge - sizeof DEVICE, DEVICE), O_RDWR));
    report("the version", ioctl(port.fd, BINDER_VERSION, UNMAPPED));
    report("the thread count", ioctl(port.fd, BINDER_SET_MAX_THREADS, UNMAPPED));
    report("binder_write_read", ioctl(port.fd, BINDER_WRITE_READ, UNMAPPED));
    report("the write buffer", exchange(&port, UNMAPPED, 4));

    memcpy(edge - 4, &(uint32_t){BC_ENTER_LOOPER}, 4);
    struct binder_write_read buffers = {.write_buffer = (uintptr_t)(edge - 4), .write_size = 8};
    report("the second command", ioctl(port.fd, BINDER_WRITE_READ, &buffers));
    printf("  consumed: %llu\n", buffers.write_consumed);

    buffers = (struct binder_write_read){.read_buffer = (uintptr_t)UNMAPPED, .read_size = 64};
    report("the read buffer", ioctl(port.fd, BINDER_WRITE_READ, &buffers));
    buffers.read_buffer = (uintptr_t) "a read buffer in read-only memory";
    buffers.read_size = 32;
    report("a read-only read buffer", ioctl(port.fd, BINDER_WRITE_READ, &buffers));

    printf("a call's data: %s\n", name_of(transact(&port, transaction(COUNT, UNMAPPED, 4)).code));
    printf("half of it: %s\n", name_of(transact(&port, transaction(COUNT, edge - 4, 8)).code));
    printf("calls that arrived, with this one: %d\n", call(&port, COUNT, 0));
}

const struct probe_case opening_cases[] = {
    {"paths", paths},
    {"spellings", spellings},
    {"several-opens", several_opens},
    {"wrong-ioctls", wrong_ioctls},
    {"bad-pointers", bad_pointers},
    {0},
};
