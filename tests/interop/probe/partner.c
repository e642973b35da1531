// The other process of a case: a server, a caller, or whatever the case brings along.
#include "probe.h"

void send_number(int fd, int number) {
    MUST(TEMP_FAILURE_RETRY(write(fd, &number, sizeof number)) == sizeof number);
}

int receive_number(int fd) {
    int number;
    // The other end has gone when its case is over, which is nothing to print.
    if (TEMP_FAILURE_RETRY(read(fd, &number, sizeof number)) != sizeof number) _exit(2);
    return number;
}

struct partner start_partner(void (*play)(struct partner)) {
    int orders[2], reports[2];
    MUST(pipe(orders) == 0 && pipe(reports) == 0);
    pid_t pid = fork();
    MUST(pid >= 0);
    close(pid ? orders[0] : orders[1]);
    close(pid ? reports[1] : reports[0]);
    if (pid) return (struct partner){pid, orders[1], reports[0]};
    play((struct partner){getpid(), orders[0], reports[1]});
    _exit(0);
}

static void write_and_close(int fd) {
    dprintf(fd, "[from the server, %s]", fcntl(fd, F_GETFD) & FD_CLOEXEC ? "cloexec" : "inherited");
    close(fd);
}

static void swap_files(struct port *port, const struct event *request) {
    const binder_size_t *offsets = POINTER(request->transaction.data.ptr.offsets);
    for (size_t i = 0; i < request->transaction.offsets_size / sizeof *offsets; i++) {
        const struct binder_fd_object *object = (const void *)((char *)data_of(request) + offsets[i]);
        write_and_close(object->fd);
    }
    free_buffer(port, request);

    struct binder_fd_object own = {.hdr.type = BINDER_TYPE_FD, .fd = memfd_create("own", 0)};
    MUST(pwrite(own.fd, "the server's file", 17, 0) == 17);
    struct transaction_command command = transaction(0, &own, sizeof own);
    binder_size_t offset = 0;
    command.code = BC_REPLY;
    command.transaction.data.ptr.offsets = (uintptr_t)&offset;
    command.transaction.offsets_size = sizeof offset;
    write_only(port, &command, sizeof command);
    close(own.fd);
}

static void play_server(struct partner self) {
    static uint8_t filler[5 << 20];
    struct port port = open_manager(0);
    send_number(self.reports, 0);
    for (int in_order = 0, out_of_order = 0;;) {
        struct event request = await_event(&port);
        if (request.code != BR_TRANSACTION) continue;
        int number = *(const int *)data_of(&request);
        switch (request.transaction.code) {
        case INCREMENT:
            number++;
            break;
        case COUNT_WHEN_TOLD:
            send_number(self.reports, 0);
            receive_number(self.orders);
            // fall through
        case COUNT:
            // A lost or repeated call spoils every later answer.
            out_of_order |= number != in_order++;
            number = out_of_order ? -2 : in_order;
            break;
        case FILL:
            reply(&port, &request, memset(filler, FILLER, number), number);
            continue;
        case WHO_CALLS:
            number = request.transaction.sender_pid;
            break;
        case SUM:
            number = 0;
            for (size_t i = 0; i < request.transaction.data_size; i++)
                number += ((const uint8_t *)data_of(&request))[i];
            break;
        case SWAP_FILES:
            swap_files(&port, &request);
            continue;
        }
        reply(&port, &request, &number, sizeof number);
    }
}

struct partner start_server(void) {
    struct partner server = start_partner(play_server);
    receive_number(server.reports);
    return server;
}

static void play_caller(struct partner self) {
    struct port port = open_port(DEVICE, 0);
    for (;;) send_number(self.reports, call(&port, INCREMENT, receive_number(self.orders)));
}

struct partner start_caller(void) { return start_partner(play_caller); }
