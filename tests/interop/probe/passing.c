// Descriptors in transactions.
#include "probe.h"

#include <sys/resource.h>
#include <sys/socket.h>

#define MOST_FILES 300

static struct event send_files(struct port *port, const int *fds, size_t count) {
    struct binder_fd_object objects[MOST_FILES];
    binder_size_t offsets[MOST_FILES];
    for (size_t i = 0; i < count; i++) {
        objects[i] = (struct binder_fd_object){.hdr.type = BINDER_TYPE_FD, .fd = fds[i]};
        offsets[i] = i * sizeof *objects;
    }
    struct transaction_command command = transaction(SWAP_FILES, objects, count * sizeof *objects);
    command.transaction.data.ptr.offsets = (uintptr_t)offsets;
    command.transaction.offsets_size = count * sizeof *offsets;
    return transact(port, command);
}

static int file_in(struct event event) {
    MUST(event.code == BR_REPLY);
    return ((const struct binder_fd_object *)data_of(&event))->fd;
}

// The end comes only when every copy of the other end is closed, the driver's too.
static void print_to_end(const char *what, int fd) {
    char text[256];
    size_t length = 0;
    for (ssize_t count; (count = read(fd, text + length, sizeof text - length)) > 0;) length += count;
    printf("%s: %.*s\n", what, (int)length, text);
}

static void descriptors(void) {
    start_server();
    struct port port = open_port(DEVICE, 0);
    int ends[2];
    MUST(pipe(ends) == 0);
    int lowest_free = dup(ends[0]);
    close(lowest_free);

    int received = file_in(send_files(&port, (int[]){ends[1], ends[1]}, 2));
    report_fact("a received one takes the lowest number", received == lowest_free);
    report_fact("and closes on exec", fcntl(received, F_GETFD) & FD_CLOEXEC);
    print_to_end("it holds", received);
    close(ends[1]);
    print_to_end("a pipe sent twice", ends[0]);

    // More than one message on a socket can carry.
    int many[MOST_FILES], file = memfd_create("file", 0);
    MUST(fcntl(file, F_SETFL, O_APPEND) == 0);
    for (int i = 0; i < MOST_FILES; i++) many[i] = file;
    close(file_in(send_files(&port, many, MOST_FILES)));
    printf("a file sent %d times has grown to: %ld\n", MOST_FILES, lseek(file, 0, SEEK_END));
}

// What only the very same open file can do, and not one that was opened again through /proc.
static void same_open_file(void) {
    start_server();
    struct port port = open_port(DEVICE, 0);
    int sockets[2], file = memfd_create("file", 0);
    MUST(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets) == 0);
    close(file_in(send_files(&port, (int[]){sockets[1], file, file}, 3)));
    close(sockets[1]);
    print_to_end("a socket", sockets[0]);
    printf("a file's position has moved to: %ld\n", lseek(file, 0, SEEK_CUR));
}

static void refused_descriptors(void) {
    start_server();
    struct port port = open_port(DEVICE, 0);
    int ends[2];
    MUST(pipe(ends) == 0);
    printf("one that is not open: %s\n", name_of(send_files(&port, (int[]){ends[1], 999}, 2).code));

    struct rlimit limit;
    MUST(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    MUST(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, limit.rlim_max}) == 0);
    printf("no room for the reply's: %s\n", name_of(send_files(&port, &ends[1], 1).code));
    MUST(setrlimit(RLIMIT_NOFILE, &limit) == 0);

    close(ends[1]);
    print_to_end("the pipe", ends[0]);
    printf("the next call: %d\n", call(&port, INCREMENT, 1));
}

const struct probe_case passing_cases[] = {
    {"descriptors", descriptors},
    {"same-open-file", same_open_file},
    {"refused-descriptors", refused_descriptors},
    {0},
};
