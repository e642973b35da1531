// O_NONBLOCK, poll, select and epoll.
#include "probe.h"

#include <poll.h>
#include <sys/epoll.h>

#define THREADS 4
#define CALLS 50
#define FOREVER -1

static bool is_readable(int fd, int milliseconds) {
    struct pollfd wanted = {fd, POLLIN, 0};
    return TEMP_FAILURE_RETRY(poll(&wanted, 1, milliseconds)) == 1 && wanted.revents == POLLIN;
}

static bool is_selected(int fd, int milliseconds) {
    fd_set readable;
    FD_ZERO(&readable);
    FD_SET(fd, &readable);
    return select(fd + 1, &readable, NULL, NULL, milliseconds ? NULL : &(struct timeval){0}) == 1;
}

// Each thread has its own epoll, since the driver wakes the thread that added the device.
static bool is_in_epoll(int fd, int milliseconds) {
    static _Thread_local int epoll;
    struct epoll_event event = {.events = EPOLLIN};
    if (!epoll) MUST(epoll_ctl(epoll = epoll_create1(0), EPOLL_CTL_ADD, fd, &event) == 0);
    return epoll_wait(epoll, &event, 1, milliseconds) == 1 && event.events == EPOLLIN;
}

static void increment(struct port *port, struct event request) {
    MUST(request.code == BR_TRANSACTION);
    reply(port, &request, &(int){*(const int *)data_of(&request) + 1}, sizeof(int));
}

static void nonblocking(void) {
    struct partner caller = start_caller();
    struct port port = open_manager(O_NONBLOCK);
    report("opened so, with nothing to read", exchange(&port, NULL, 0));
    report_fact("F_GETFL shows it", fcntl(port.fd, F_GETFL) & O_NONBLOCK);
    send_number(caller.orders, 1);
    while (exchange(&port, NULL, 0) < 0) MUST(errno == EAGAIN), port.next = port.end;
    increment(&port, await_event(&port));
    printf("served by trying again: %d\n", receive_number(caller.reports));

    MUST(fcntl(port.fd, F_SETFL, 0) == 0);
    send_number(caller.orders, 2);
    increment(&port, await_event(&port));
    printf("served after F_SETFL cleared it: %d\n", receive_number(caller.reports));
    MUST(fcntl(dup(port.fd), F_SETFL, O_NONBLOCK) == 0);
    report("set through a duplicate", exchange(&port, NULL, 0));
    port.next = port.end;
    MUST(fcntl(port.fd, F_SETFL, 0) == 0 && ioctl(port.fd, FIONBIO, &(int){1}) == 0);
    report("set by FIONBIO", exchange(&port, NULL, 0));
}

static void serve_when_ready(bool (*is_ready)(int fd, int milliseconds)) {
    struct partner caller = start_caller();
    struct port port = open_manager(0);
    for (int number = 0; number < 2; number++) {
        report_fact("ready while idle", is_ready(port.fd, 0));
        send_number(caller.orders, number);
        report_fact("ready for a call", is_ready(port.fd, FOREVER));
        report_fact("ready until it is read", is_ready(port.fd, 0));
        struct event request = await_event(&port);
        report_fact("ready while serving", is_ready(port.fd, 0));
        increment(&port, request);
        printf("answer: %d\n", receive_number(caller.reports));
    }
}

static void by_poll(void) { serve_when_ready(is_readable); }
static void by_select(void) { serve_when_ready(is_selected); }
static void by_epoll(void) { serve_when_ready(is_in_epoll); }

// As Android's servicemanager does it, but for the order: the device is watched before it is mapped.
static void epoll_before_mmap(void) {
    struct partner caller = start_caller();
    struct port port = {.fd = open(DEVICE, O_RDWR)};
    enter_looper(&port);
    report_fact("ready before the mapping", is_in_epoll(port.fd, 0));
    MUST(mmap(NULL, AREA_SIZE, PROT_READ, MAP_PRIVATE, port.fd, 0) != MAP_FAILED);
    while (ioctl(port.fd, BINDER_SET_CONTEXT_MGR, 0) < 0) MUST(errno == EBUSY);
    send_number(caller.orders, 1);
    report_fact("ready for a call", is_in_epoll(port.fd, FOREVER));
    increment(&port, await_event(&port));
    printf("answer: %d\n", receive_number(caller.reports));
}

static int shared_fd;
static atomic_int served;

static void *serve_by_polling(void *use_epoll) {
    struct port port = {.fd = shared_fd};
    enter_looper(&port);
    for (;;) {
        (use_epoll ? is_in_epoll : is_readable)(port.fd, FOREVER);
        // Another thread may have been quicker.
        MUST(exchange(&port, NULL, 0) == 0 || errno == EAGAIN);
        for (struct event event; take_event(&port, &event);) {
            served++;
            increment(&port, event);
        }
    }
    return NULL;
}

static void polling_servers(void) {
    struct partner callers[] = {start_caller(), start_caller()};
    shared_fd = open_manager(O_NONBLOCK).fd;
    for (uintptr_t i = 0; i < THREADS; i++)
        MUST(pthread_create(&(pthread_t){0}, NULL, serve_by_polling, (void *)(i % 2)) == 0);
    int right = 0;
    for (int number = 0; number < CALLS; number++) {
        for (int i = 0; i < 2; i++) send_number(callers[i].orders, number);
        for (int i = 0; i < 2; i++) right += receive_number(callers[i].reports) == number + 1;
    }
    printf("served: %d, right: %d\n", served, right);
}

// Write, poll, and only then read.
static void *call_by_polling(void *index) {
    struct port port = {.fd = shared_fd};
    for (int i = 0; i < CALLS; i++) {
        int number = (uintptr_t)index * CALLS + i;
        struct transaction_command command = transaction(INCREMENT, &number, sizeof number);
        write_only(&port, &command, sizeof command);
        MUST(((uintptr_t)index % 2 ? is_in_epoll : is_readable)(port.fd, FOREVER));
        struct event event = await_event(&port);
        served += event.code == BR_REPLY && *(const int *)data_of(&event) == number + 1;
        free_buffer(&port, &event);
    }
    return NULL;
}

static void polling_callers(void) {
    start_server();
    shared_fd = open_port(DEVICE, 0).fd;
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++)
        MUST(pthread_create(&threads[i], NULL, call_by_polling, (void *)i) == 0);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    printf("each thread got its own replies: %d\n", served);
}

// The kernel only logs that the thread has not joined the pool.
static void poll_outside_the_pool(void) {
    struct partner caller = start_caller();
    struct port port = open_port(DEVICE, 0);
    while (ioctl(port.fd, BINDER_SET_CONTEXT_MGR, 0) < 0) MUST(errno == EBUSY);
    report_fact("ready while idle", is_in_epoll(port.fd, 0));
    send_number(caller.orders, 1);
    report_fact("ready for a call", is_in_epoll(port.fd, FOREVER));
    increment(&port, await_event(&port));
    printf("answer: %d\n", receive_number(caller.reports));
}

// A call with a new object returns early, to have the object's references taken.
static void *leave_a_reply_unread(void *unused) {
    struct flat_binder_object object = {.hdr.type = BINDER_TYPE_BINDER, .binder = 1};
    struct transaction_command command = transaction(COUNT_WHEN_TOLD, &object, sizeof object);
    command.transaction.data.ptr.offsets = (uintptr_t) & (binder_size_t){0};
    command.transaction.offsets_size = sizeof(binder_size_t);
    MUST(exchange(&(struct port){.fd = shared_fd}, &command, sizeof command) == 0);
    return unused;
}

// An event loop that woke for another thread's reply would block in its read.
static void poll_beside_a_caller(void) {
    struct partner server = start_server();
    struct port port = open_port(DEVICE, 0);
    shared_fd = port.fd;
    enter_looper(&port);
    pthread_t thread;
    MUST(pthread_create(&thread, NULL, leave_a_reply_unread, NULL) == 0);
    pthread_join(thread, NULL);
    send_number(server.orders, 0);
    // The server has one thread, so the other reply is there before this one.
    MUST(call(&port, INCREMENT, 1) == 2);
    report_fact("ready for another thread's reply", is_readable(port.fd, 0));
}

// Until its next ioctl, this needs `softbinder run --intercept all`.
static void poll_after_mmap(void) {
    struct port port = {.fd = open(DEVICE, O_RDWR)};
    enter_looper(&port);
    MUST(mmap(NULL, AREA_SIZE, PROT_READ, MAP_PRIVATE, port.fd, 0) != MAP_FAILED);
    report_fact("ready in epoll", is_in_epoll(port.fd, 0));
    report_fact("ready in poll", is_readable(port.fd, 0));
}

const struct probe_case polling_cases[] = {
    {"nonblocking", nonblocking},
    {"poll", by_poll},
    {"select", by_select},
    {"epoll", by_epoll},
    {"epoll-before-mmap", epoll_before_mmap},
    {"polling-servers", polling_servers},
    {"polling-callers", polling_callers},
    {"poll-outside-the-pool", poll_outside_the_pool},
    {"poll-beside-a-caller", poll_beside_a_caller},
    {"poll-after-mmap", poll_after_mmap},
    {0},
};
