// Signals during ioctls, which must neither lose nor repeat a command or a return.
#include "probe.h"

#define STORM_CALLS 100
#define STORM_SIGNALS 500
#define STORM_MICROSECONDS 50

static atomic_int handled;
static atomic_bool has_returned;
static struct partner server;

static void count_signal(int signal) { (void)signal, handled++; }

static void handle(int signal, int flags) {
    MUST(!sigaction(signal, &(struct sigaction){.sa_handler = count_signal, .sa_flags = flags}, 0));
}

// The first signal may come before the ioctl sleeps, so it keeps them coming.
static void *interrupt(void *victim) {
    receive_number(server.reports);
    while (!has_returned) {
        pthread_kill((pthread_t)victim, SIGUSR1);
        usleep(20000);
    }
    return NULL;
}

static void interrupted_call(int flags) {
    server = start_server();
    struct port port = open_port(DEVICE, 0);
    MUST(call(&port, COUNT, 0) == 1);
    handle(SIGUSR1, flags);
    pthread_t thread;
    MUST(pthread_create(&thread, NULL, interrupt, (void *)pthread_self()) == 0);

    int number = 1;
    struct transaction_command command = transaction(COUNT_WHEN_TOLD, &number, sizeof number);
    struct binder_write_read buffers = {
        .write_buffer = (uintptr_t)&command,
        .write_size = sizeof command,
        .read_buffer = (uintptr_t)port.returns,
        .read_size = sizeof port.returns,
    };
    report("the blocked ioctl", ioctl(port.fd, BINDER_WRITE_READ, &buffers));
    has_returned = true;
    pthread_join(thread, NULL);
    printf("written: %llu, read: %llu\n", buffers.write_consumed, buffers.read_consumed);

    send_number(server.orders, 0);
    report("the same again", ioctl(port.fd, BINDER_WRITE_READ, &buffers));
    port.next = 0;
    port.end = buffers.read_consumed;
    struct event event = await_event(&port);
    printf("%s: %d\n", name_of(event.code), *(const int *)data_of(&event));
    printf("the next call: %d\n", call(&port, COUNT, 2));
}

static void interrupted(void) { interrupted_call(0); }
static void interrupted_with_restart(void) { interrupted_call(SA_RESTART); }

static void stopped(void) {
    server = start_server();
    struct port port = open_port(DEVICE, 0);
    for (int number = 0; number < 3; number++) {
        kill(server.pid, SIGSTOP);
        MUST(waitpid(server.pid, NULL, WUNTRACED) == server.pid);
        send_oneway(&port, COUNT, 2 * number);
        kill(server.pid, SIGCONT);
        printf("calls in order: %d\n", call(&port, COUNT, 2 * number + 1));
    }
}

static void *rain_signals(void *caller) {
    for (;;) {
        pthread_kill((pthread_t)caller, SIGUSR1);
        kill(server.pid, SIGUSR1);
        usleep(STORM_MICROSECONDS);
    }
    return NULL;
}

static void storm_with(int flags) {
    // The server inherits the handler.
    handle(SIGUSR1, flags);
    server = start_server();
    struct port port = open_port(DEVICE, 0);
    MUST(pthread_create(&(pthread_t){0}, NULL, rain_signals, (void *)pthread_self()) == 0);
    int right = 0, number = 0;
    // Until the storm has been one, however quick the calls are.
    for (; number < 2 * STORM_CALLS || handled < STORM_SIGNALS; number += 2) {
        // The server's one thread has freed the last oneway call, so this one is next in line.
        send_oneway(&port, COUNT, number);
        right += call(&port, COUNT, number + 1) == number + 2;
    }
    // The storm goes on, and would fail a write to a terminal with EINTR.
    MUST(signal(SIGUSR1, SIG_IGN) != SIG_ERR);
    printf("wrong answers: %d\n", number / 2 - right);
}

static void storm(void) { storm_with(0); }
static void storm_with_restart(void) { storm_with(SA_RESTART); }

const struct probe_case signal_cases[] = {
    {"interrupted", interrupted},
    {"interrupted-with-restart", interrupted_with_restart},
    {"stopped", stopped},
    {"storm", storm},
    {"storm-with-restart", storm_with_restart},
    {0},
};
