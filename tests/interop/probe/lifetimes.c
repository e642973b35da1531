// What ends an open device and what does not: close, dup, fork, exec, and the ends of threads.
#include "probe.h"

static struct partner caller;
static struct port port;

static void serve_one(const char *when) {
    send_number(caller.orders, 1);
    struct event request = await_event(&port);
    reply(&port, &request, &(int){2}, sizeof(int));
    printf("%s, a caller gets: %d\n", when, receive_number(caller.reports));
}

// The call may be queued before the driver lets go, and it fails all the same.
static void report_call(const char *when) {
    send_number(caller.orders, 1);
    printf("%s, a caller gets: %d\n", when, receive_number(caller.reports));
}

static void close_and_dup(void) {
    caller = start_caller();
    port = open_manager(0);
    int original = port.fd, ends[2];
    port.fd = fcntl(original, F_DUPFD, 100);
    serve_one("through a duplicate");
    close(original);
    serve_one("with the original closed");

    struct binder_version version;
    MUST(pipe(ends) == 0 && ends[0] == original);
    report("a pipe under the old number", ioctl(original, BINDER_VERSION, &version));
    MUST(dup2(port.fd, original) == original && close(port.fd) == 0);
    port.fd = original;
    serve_one("moved back by dup2");

    close(port.fd);
    munmap(port.area, AREA_SIZE);
    report_call("closed and unmapped");
    port = open_manager(0);
    serve_one("opened anew");
}

static void play_heir(struct partner self) {
    struct binder_version version;
    report("the child's ioctl", ioctl(port.fd, BINDER_VERSION, &version));
    void *area = mmap(NULL, AREA_SIZE, PROT_READ, MAP_PRIVATE, port.fd, 0);
    report("the child's mmap", area == MAP_FAILED ? -1 : 0);
    struct port own = open_port(DEVICE, 0);
    send_number(self.reports, call(&own, INCREMENT, 5));
    close(port.fd);
}

static void forking(void) {
    caller = start_caller();
    port = open_manager(0);
    struct partner heir = start_partner(play_heir);
    struct event request = await_event(&port);
    report_fact("its own open has its own pid", request.transaction.sender_pid == heir.pid);
    reply(&port, &request, &(int){6}, sizeof(int));
    printf("it calls its parent: %d\n", receive_number(heir.reports));
    waitpid(heir.pid, NULL, 0);
    serve_one("after the child's end");
}

void after_exec(int fd) {
    struct binder_version version;
    report("the old descriptor", ioctl(fd, BINDER_VERSION, &version));
    struct port fresh = open_port(DEVICE, 0);
    printf("a call on a new one: %d\n", call(&fresh, INCREMENT, 1));
}

static void exec_self(int fd) {
    char number[16];
    snprintf(number, sizeof number, "%d", fd);
    MUST(execl("/proc/self/exe", "probe", "--after-exec", number, NULL) == 0);
}

static void exec_keeping(void) {
    start_server();
    port = open_port(DEVICE, 0);
    printf("before: %d\n", call(&port, INCREMENT, 0));
    exec_self(port.fd);
}

static void play_manager_that_execs(struct partner self) {
    port = open_manager(O_CLOEXEC);
    send_number(self.reports, 0);
    await_event(&port);
    MUST(execl("/bin/sleep", "sleep", "600", NULL) == 0);
}

static void exec_closing(void) {
    struct partner manager = start_partner(play_manager_that_execs);
    receive_number(manager.reports);
    port = open_port(DEVICE, 0);
    printf("its caller gets: %s\n", name_of(transact(&port, transaction(0, NULL, 0)).code));
    report_fact("the process lives on", waitpid(manager.pid, NULL, WNOHANG) == 0);
}

static void *leave_a_call_unanswered(void *unused) {
    struct port own = {.fd = port.fd};
    enter_looper(&own);
    await_event(&own);
    report("BINDER_THREAD_EXIT", ioctl(own.fd, BINDER_THREAD_EXIT, 0));
    return unused;
}

static void thread_exit(void) {
    caller = start_caller();
    port = open_manager(0);
    pthread_t thread;
    MUST(pthread_create(&thread, NULL, leave_a_call_unanswered, NULL) == 0);
    send_number(caller.orders, 1);
    pthread_join(thread, NULL);
    printf("its caller gets: %d\n", receive_number(caller.reports));
    serve_one("from another thread");
}

static void *count_once(void *number) {
    return (void *)(intptr_t)call(&(struct port){.fd = port.fd}, COUNT, (intptr_t)number);
}

// None of them says BINDER_THREAD_EXIT.
static void short_lived_threads(void) {
    start_server();
    port = open_port(DEVICE, 0);
    void *count = NULL;
    for (int i = 0; i < 200; i++) {
        pthread_t thread;
        MUST(pthread_create(&thread, NULL, count_once, count) == 0);
        pthread_join(thread, &count);
    }
    printf("calls in order: %d\n", (int)(intptr_t)count);
}

static void *outlive(void *main_thread) {
    pthread_join((pthread_t)main_thread, NULL);
    // Gives a supervisor the time to mistake this for the end of the process.
    usleep(300000);
    printf("a call on its device: %d\n", call(&(struct port){.fd = port.fd}, INCREMENT, 1));
    struct port fresh = open_port(DEVICE, 0);
    printf("a call on a new one: %d\n", call(&fresh, INCREMENT, 2));
    _exit(0);
}

static void main_thread_exit(void) {
    start_server();
    port = open_port(DEVICE, 0);
    MUST(pthread_create(&(pthread_t){0}, NULL, outlive, (void *)pthread_self()) == 0);
    pthread_exit(NULL);
}

static void death(void) {
    struct partner server = start_server();
    port = open_port(DEVICE, 0);
    enter_looper(&port);
    struct __attribute__((packed)) {
        uint32_t acquire, handle, request;
        struct binder_handle_cookie notice;
    } commands = {BC_ACQUIRE, 0, BC_REQUEST_DEATH_NOTIFICATION, {0, 77}};
    write_only(&port, &commands, sizeof commands);
    struct transaction_command command = transaction(COUNT_WHEN_TOLD, &(int){0}, sizeof(int));
    write_only(&port, &command, sizeof command);
    receive_number(server.reports);
    kill(server.pid, SIGKILL);
    printf("the call under way: %s\n", name_of(await_event(&port).code));
    struct event notice = await_event(&port);
    printf("then: %s, cookie %llu\n", name_of(notice.code), notice.transaction.target.ptr);
}

const struct probe_case lifetime_cases[] = {
    {"close-and-dup", close_and_dup},
    {"fork", forking},
    {"exec-keeping", exec_keeping},
    {"exec-closing", exec_closing},
    {"thread-exit", thread_exit},
    {"short-lived-threads", short_lived_threads},
    {"main-thread-exit", main_thread_exit},
    {"death", death},
    {0},
};
