// A descriptor's first uses, during which a supervisor puts other files in its place.
#include "probe.h"

#include <poll.h>

#define THREADS 4
// Long enough for a supervisor to look for signals several times.
#define WAIT_MICROSECONDS 100000

static struct partner server;
static int shared_fd;
static atomic_int mapped;
static atomic_bool has_returned;
static pthread_barrier_t start_line;

static void *map_area(int fd) { return mmap(NULL, AREA_SIZE, PROT_READ, MAP_PRIVATE, fd, 0); }

// As libraries do it. The ioctl ends a new thread's claim to a read that returns at once.
static struct port open_ask_and_map(void) {
    struct port port = {.fd = open(DEVICE, O_RDWR)};
    MUST(ioctl(port.fd, BINDER_VERSION, &(struct binder_version){0}) == 0);
    MUST((port.area = map_area(port.fd)) != MAP_FAILED);
    return port;
}

static void report_first_call(void *(*meanwhile)(void *)) {
    server = start_server();
    struct port port = open_ask_and_map();
    pthread_t thread;
    MUST(pthread_create(&thread, NULL, meanwhile, (void *)pthread_self()) == 0);
    int number = 0;
    struct transaction_command command = transaction(COUNT_WHEN_TOLD, &number, sizeof number);
    struct binder_write_read buffers = {
        .write_buffer = (uintptr_t)&command,
        .write_size = sizeof command,
        .read_buffer = (uintptr_t)port.returns,
        .read_size = sizeof port.returns,
    };
    int result = ioctl(port.fd, BINDER_WRITE_READ, &buffers), cause = errno;
    has_returned = true;
    pthread_join(thread, NULL);
    errno = cause;
    report("the first ioctl after mmap", result);
}

static void *answer_late(void *unused) {
    receive_number(server.reports);
    usleep(WAIT_MICROSECONDS);
    send_number(server.orders, 0);
    return unused;
}

static void *keep_signalling(void *victim) {
    receive_number(server.reports);
    while (!has_returned) {
        pthread_kill((pthread_t)victim, SIGUSR1);
        usleep(20000);
    }
    return NULL;
}

static void ignore(int signal) { (void)signal; }

static void first_call_waits(void) { report_first_call(answer_late); }

static void first_call_interrupted(void) {
    MUST(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = ignore}, NULL) == 0);
    report_first_call(keep_signalling);
}

static void *map_with_the_others(void *unused) {
    pthread_barrier_wait(&start_line);
    if (map_area(shared_fd) != MAP_FAILED) mapped++;
    else MUST(errno == EBUSY);
    return unused;
}

static void first_use_by_several(void) {
    shared_fd = open(DEVICE, O_RDWR);
    pthread_t threads[THREADS];
    MUST(pthread_barrier_init(&start_line, NULL, THREADS) == 0);
    for (int i = 0; i < THREADS; i++)
        MUST(pthread_create(&threads[i], NULL, map_with_the_others, NULL) == 0);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    printf("mappings that succeeded: %d\n", mapped);
}

static void duplicate_before_use(void) {
    int first = open(DEVICE, O_RDWR), second = open(DEVICE, O_RDWR);
    int duplicate = fcntl(first, F_DUPFD_CLOEXEC, 0);
    report("mapping the first open", map_area(first) == MAP_FAILED ? -1 : 0);
    report("its duplicate", map_area(duplicate) == MAP_FAILED ? -1 : 0);
    report("the second open", map_area(second) == MAP_FAILED ? -1 : 0);
    report_fact("the duplicate still closes on exec", fcntl(duplicate, F_GETFD) & FD_CLOEXEC);
}

static void mode_before_use(void) {
    struct port port = {.fd = open(DEVICE, O_RDWR)};
    report_fact("readable when new", poll(&(struct pollfd){port.fd, POLLIN, 0}, 1, 0) == 1);
    MUST(fcntl(port.fd, F_SETFL, O_NONBLOCK) == 0);
    enter_looper(&port);
    report("not blocking since before the first ioctl", exchange(&port, NULL, 0));

    port = open_ask_and_map();
    MUST(fcntl(port.fd, F_SETFL, O_NONBLOCK) == 0);
    enter_looper(&port);
    report("since just after mmap", exchange(&port, NULL, 0));
}

const struct probe_case first_use_cases[] = {
    {"first-call-waits", first_call_waits},
    {"first-call-interrupted", first_call_interrupted},
    {"first-use-by-several", first_use_by_several},
    {"duplicate-before-use", duplicate_before_use},
    {"mode-before-use", mode_before_use},
    {0},
};
