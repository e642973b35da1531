// Programs that have made many calls, so that a supervisor has learnt their habits, and then change them.
#include "probe.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#define WARM_UP_CALLS 50
#define THREADS 70

static struct port port;
static pthread_barrier_t all_threads;

static int wrong_answers(struct port *own, int calls) {
    int wrong = 0;
    for (int number = 0; number < calls; number++) wrong += call(own, INCREMENT, number) != number + 1;
    return wrong;
}

static void warm_up(void) {
    start_server();
    port = open_port(DEVICE, 0);
    MUST(wrong_answers(&port, WARM_UP_CALLS) == 0);
}

static void payloads(void) {
    static uint8_t ones[40000];
    memset(ones, 1, sizeof ones);
    warm_up();
    int wrong = 0;
    for (size_t size = 4; size < sizeof ones; size += size / 8 + 1) {
        struct event answer = transact(&port, transaction(SUM, ones, size));
        wrong += answer.code != BR_REPLY || *(const int *)data_of(&answer) != (int)size;
        free_buffer(&port, &answer);
    }
    printf("wrong sums: %d\n", wrong);
}

static void descriptors(void) {
    warm_up();
    int kept = dup(port.fd), ends[2];
    MUST(pipe(ends) == 0 && dup2(ends[0], port.fd) == port.fd);
    report("a pipe under the old number", exchange(&port, NULL, 0));
    MUST(dup2(open_port("/dev/vndbinder", 0).fd, port.fd) == port.fd);
    printf("another device there: %s\n", name_of(transact(&port, transaction(0, NULL, 0)).code));
    close(port.fd);
    report("nothing there", exchange(&port, NULL, 0));

    port.fd = kept;
    // On the kernel, each close has made the next read return at once.
    enter_looper(&port);
    MUST(fcntl(kept, F_SETFL, O_NONBLOCK) == 0);
    report("a copy that does not block", exchange(&port, NULL, 0));
    MUST(fcntl(kept, F_SETFL, 0) == 0);
    printf("wrong answers through it: %d\n", wrong_answers(&port, 10));
}

static void play_child(struct partner self) {
    struct port own = open_port(DEVICE, 0);
    send_number(self.reports, wrong_answers(&own, WARM_UP_CALLS));
}

static void forking(void) {
    warm_up();
    struct partner child = start_partner(play_child);
    printf("the parent's wrong answers: %d\n", wrong_answers(&port, WARM_UP_CALLS));
    printf("the child's: %d\n", receive_number(child.reports));
}

static void *call_with_the_others(void *wrong) {
    struct port own = {.fd = port.fd};
    for (int round = 0; round < 2; round++) {
        *(atomic_int *)wrong += wrong_answers(&own, 3);
        pthread_barrier_wait(&all_threads);
    }
    return NULL;
}

static void threads(void) {
    warm_up();
    atomic_int wrong = 0;
    pthread_t all[THREADS];
    MUST(pthread_barrier_init(&all_threads, NULL, THREADS) == 0);
    for (int i = 0; i < THREADS; i++)
        MUST(pthread_create(&all[i], NULL, call_with_the_others, &wrong) == 0);
    for (int i = 0; i < THREADS; i++) pthread_join(all[i], NULL);
    printf("wrong answers: %d\n", wrong);
}

// A filter of the program's own, on top of the supervisor's.
static void forbid_gettid(void) {
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_gettid, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    MUST(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    MUST(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){LENGTH(filter), filter}) == 0);
}

static void sandboxed_first(void) {
    forbid_gettid();
    warm_up();
    printf("wrong answers: %d\n", wrong_answers(&port, 10));
}

static void sandboxed_later(void) {
    warm_up();
    forbid_gettid();
    printf("wrong answers: %d\n", wrong_answers(&port, 10));
}

const struct probe_case busy_cases[] = {
    {"busy-payloads", payloads},
    {"busy-descriptors", descriptors},
    {"busy-fork", forking},
    {"busy-threads", threads},
    {"busy-sandboxed-first", sandboxed_first},
    {"busy-sandboxed-later", sandboxed_later},
    {0},
};
