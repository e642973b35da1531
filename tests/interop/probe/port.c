// The least of a Binder library: commands out, returns in.
#include "probe.h"

struct port open_port(const char *path, int flags) {
    struct port port = {.fd = TEMP_FAILURE_RETRY(open(path, O_RDWR | flags))};
    MUST(port.fd >= 0);
    port.area = mmap(NULL, AREA_SIZE, PROT_READ, MAP_PRIVATE | MAP_NORESERVE, port.fd, 0);
    MUST(port.area != MAP_FAILED);
    return port;
}

struct port open_manager(int flags) {
    struct port port = open_port(DEVICE, flags);
    struct flat_binder_object object = {.flags = FLAT_BINDER_FLAG_ACCEPTS_FDS};
    // The kernel lets go of the last case's manager a little after its process has ended.
    while (ioctl(port.fd, BINDER_SET_CONTEXT_MGR_EXT, &object) < 0) {
        MUST(errno == EBUSY);
        usleep(1000);
    }
    enter_looper(&port);
    return port;
}

void enter_looper(struct port *port) {
    // Any ioctl ends a new thread's claim to a read that returns at once.
    write_only(port, &(uint32_t){BC_ENTER_LOOPER}, sizeof(uint32_t));
}

static int write_read(int fd, struct binder_write_read *buffers) {
    return TEMP_FAILURE_RETRY(ioctl(fd, BINDER_WRITE_READ, buffers));
}

int exchange(struct port *port, const void *commands, size_t size) {
    MUST(port->next == port->end);
    struct binder_write_read buffers = {
        .write_buffer = (uintptr_t)commands,
        .write_size = size,
        .read_buffer = (uintptr_t)port->returns,
        .read_size = sizeof port->returns,
    };
    int result = write_read(port->fd, &buffers);
    port->next = 0;
    port->end = buffers.read_consumed;
    return result;
}

void write_only(struct port *port, const void *commands, size_t size) {
    struct binder_write_read buffers = {.write_buffer = (uintptr_t)commands, .write_size = size};
    MUST(write_read(port->fd, &buffers) == 0 && buffers.write_consumed == size);
}

bool take_event(struct port *port, struct event *event) {
    while (port->next < port->end) {
        const uint8_t *at = port->returns + port->next;
        memcpy(&event->code, at, sizeof event->code);
        size_t size = _IOC_SIZE(event->code);
        MUST(size <= sizeof event->transaction);
        memcpy(&event->transaction, at + sizeof event->code, size);
        port->next += sizeof event->code + size;
        if (event->code != BR_NOOP) return true;
    }
    return false;
}

static struct event await_any_event(struct port *port) {
    struct event event;
    while (!take_event(port, &event)) MUST(exchange(port, NULL, 0) == 0);
    return event;
}

struct event await_event(struct port *port) {
    struct event event;
    do event = await_any_event(port);
    while (event.code == BR_TRANSACTION_COMPLETE);
    return event;
}

const char *name_of(uint32_t code) {
    switch (code) {
    case BR_TRANSACTION: return "BR_TRANSACTION";
    case BR_TRANSACTION_COMPLETE: return "BR_TRANSACTION_COMPLETE";
    case BR_REPLY: return "BR_REPLY";
    case BR_DEAD_REPLY: return "BR_DEAD_REPLY";
    case BR_FAILED_REPLY: return "BR_FAILED_REPLY";
    case BR_DEAD_BINDER: return "BR_DEAD_BINDER";
    default: return "another return";
    }
}

const void *data_of(const struct event *event) {
    return POINTER(event->transaction.data.ptr.buffer);
}

void free_buffer(struct port *port, const struct event *event) {
    struct __attribute__((packed)) {
        uint32_t code;
        binder_uintptr_t buffer;
    } command = {BC_FREE_BUFFER, event->transaction.data.ptr.buffer};
    write_only(port, &command, sizeof command);
}

struct transaction_command transaction(uint32_t code, const void *data, size_t size) {
    return (struct transaction_command){
        BC_TRANSACTION,
        {.code = code, .flags = TF_ACCEPT_FDS, .data_size = size, .data.ptr = {(uintptr_t)data, 0}},
    };
}

struct event transact(struct port *port, struct transaction_command command) {
    MUST(exchange(port, &command, sizeof command) == 0);
    return await_event(port);
}

int call(struct port *port, uint32_t code, int number) {
    struct event event = transact(port, transaction(code, &number, sizeof number));
    if (event.code != BR_REPLY) return -1;
    memcpy(&number, data_of(&event), sizeof number);
    free_buffer(port, &event);
    return number;
}

void send_oneway(struct port *port, uint32_t code, int number) {
    struct transaction_command command = transaction(code, &number, sizeof number);
    command.transaction.flags |= TF_ONE_WAY;
    MUST(exchange(port, &command, sizeof command) == 0);
    MUST(await_any_event(port).code == BR_TRANSACTION_COMPLETE);
}

void reply(struct port *port, const struct event *request, const void *data, size_t size) {
    free_buffer(port, request);
    if (request->transaction.flags & TF_ONE_WAY) return;
    struct transaction_command command = transaction(0, data, size);
    command.code = BC_REPLY;
    MUST(exchange(port, &command, sizeof command) == 0);
    // The replier's caller may have died, and that is not the replier's trouble.
    uint32_t outcome = await_any_event(port).code;
    MUST(outcome == BR_TRANSACTION_COMPLETE || outcome == BR_DEAD_REPLY);
}
