// A static program that uses /dev/binder by raw system calls, and prints what it sees.
// Its output on Linux's own driver is kernel.txt, so it prints no pid, address or time.
#pragma once
#define _GNU_SOURCE

#include <errno.h>
#include <fcntl.h>
#include <linux/android/binder.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define DEVICE "/dev/binder"
#define AREA_SIZE (128 * 1024)
#define LENGTH(array) (sizeof(array) / sizeof(*(array)))
#define UNMAPPED ((void *)8)
// The protocol's addresses have 64 bits in a 32-bit program too.
#define POINTER(address) ((const void *)(uintptr_t)(address))

// For a step that is not under test: if it fails, the case ends.
#define MUST(condition) ((condition) ? (void)0 : give_up(#condition))
_Noreturn void give_up(const char *what);
// Prints "ok", or the name of errno.
void report(const char *what, long result);
void report_fact(const char *what, bool holds);

struct probe_case {
    const char *name;
    void (*run)(void);
};
// Each list ends with an empty entry.
extern const struct probe_case opening_cases[], mapping_cases[], polling_cases[], passing_cases[],
    lifetime_cases[], signal_cases[], first_use_cases[], busy_cases[];
// What a case goes on with after it has called exec.
void after_exec(int fd);

// port.c: one thread's use of an open device.

struct port {
    int fd;
    void *area;
    size_t next, end;
    uint8_t returns[256];
};

struct event {
    uint32_t code;
    struct binder_transaction_data transaction;
};

struct __attribute__((packed)) transaction_command {
    uint32_t code;
    struct binder_transaction_data transaction;
};

struct port open_port(const char *path, int flags);
// Opens the device, takes handle 0, and makes this thread a looper with nothing to read.
struct port open_manager(int flags);
void enter_looper(struct port *port);
// One BINDER_WRITE_READ that reads, and writes if `size` is not 0. It goes on after EINTR.
int exchange(struct port *port, const void *commands, size_t size);
void write_only(struct port *port, const void *commands, size_t size);
// The next return that has been read, other than BR_NOOP.
bool take_event(struct port *port, struct event *event);
// Reads until there is a return other than BR_NOOP and BR_TRANSACTION_COMPLETE.
struct event await_event(struct port *port);
const char *name_of(uint32_t code);
const void *data_of(const struct event *event);
void free_buffer(struct port *port, const struct event *event);
struct transaction_command transaction(uint32_t code, const void *data, size_t size);
// Sends a two-way call to handle 0, and gives the return that ends it.
struct event transact(struct port *port, struct transaction_command command);
// Calls with one number. Gives the number in the reply, or -1 if there was no reply.
int call(struct port *port, uint32_t code, int number);
void send_oneway(struct port *port, uint32_t code, int number);
void reply(struct port *port, const struct event *request, const void *data, size_t size);

// partner.c: the other process of a case.

enum {
    // Answers with the number plus one.
    INCREMENT = 1,
    // Takes the numbers 0, 1, 2 and so on. Answers with how many came in that order.
    COUNT,
    // As COUNT, but it writes to `reports` first, and waits for `orders`.
    COUNT_WHEN_TOLD,
    // Answers with that many bytes of FILLER.
    FILL,
    // Answers with the sender's pid.
    WHO_CALLS,
    // Writes to each descriptor in the call, closes it, and answers with a file of its own.
    SWAP_FILES,
    // Answers with the sum of the call's bytes.
    SUM,
};
#define FILLER 0x5a

struct partner {
    pid_t pid;
    int orders, reports;
};

// Forks a process that runs `play` with its own ends of the two pipes.
struct partner start_partner(void (*play)(struct partner));
// A partner that serves the codes above at handle 0.
struct partner start_server(void);
// A partner that calls INCREMENT for each number that it is sent, and sends back the result.
struct partner start_caller(void);
void send_number(int fd, int number);
int receive_number(int fd);
