// bystander: a program without Binder, under a 500 Hz timer whose handler lacks SA_RESTART. It names
// each kind of call that got EINTR, which on plain Linux none does.
//
// It stops its parent, the supervisor, meanwhile. So a call that the filter stops is sure to fail.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/time.h>
#include <unistd.h>

#define LENGTH(array) (sizeof(array) / sizeof(*(array)))
#define SIGNALS 200
#define FILE_SIZE (1 << 18)

static volatile sig_atomic_t signals;
static int ready, file, epoll;

static int by_poll(void) { return poll(&(struct pollfd){ready, POLLIN, 0}, 1, -1); }
static int by_ppoll(void) { return ppoll(&(struct pollfd){ready, POLLIN, 0}, 1, NULL, NULL); }

static int by_select(void) {
    fd_set readable;
    FD_ZERO(&readable);
    FD_SET(ready, &readable);
    return select(ready + 1, &readable, NULL, NULL, NULL);
}

static int by_epoll(void) {
    struct epoll_event event = {.events = EPOLLIN};
    if (epoll_ctl(epoll, EPOLL_CTL_ADD, ready, &event) < 0) return -1;
    return epoll_wait(epoll, &event, 1, -1) < 0 ? -1 : epoll_ctl(epoll, EPOLL_CTL_DEL, ready, NULL);
}

static int map(size_t length, int protection, int flags, off_t offset) {
    void *start = mmap(NULL, length, protection, flags, file, offset);
    return start == MAP_FAILED ? -1 : munmap(start, length);
}

// As SQLite treats the index of its write-ahead log.
static int lock_and_map(void) {
    struct flock lock = {.l_type = F_WRLCK, .l_start = 128, .l_len = 1};
    if (fcntl(file, F_SETLK, &lock) < 0) return -1;
    lock.l_type = F_UNLCK;
    return map(1 << 15, PROT_READ | PROT_WRITE, MAP_SHARED, 0) | fcntl(file, F_SETLK, &lock);
}

static int map_odd_length(void) { return map(12345, PROT_READ, MAP_PRIVATE, 0); }
static int map_from_offset(void) { return map(1 << 16, PROT_READ, MAP_PRIVATE, 1 << 16); }
static int map_code(void) { return map(1 << 16, PROT_READ | PROT_EXEC, MAP_PRIVATE, 0); }
static int map_like_an_area(void) { return map(1 << 16, PROT_READ, MAP_PRIVATE, 0); }
static int sync_dma_buf(void) { return ioctl(file, DMA_BUF_IOCTL_SYNC, &(struct dma_buf_sync){0}); }

static struct {
    const char *name;
    int (*make)(void);
    int interruptions;
} calls[] = {
    {"poll", by_poll, 0},
    {"ppoll", by_ppoll, 0},
    {"select", by_select, 0},
    {"epoll", by_epoll, 0},
    {"database", lock_and_map, 0},
    {"odd-length", map_odd_length, 0},
    {"offset", map_from_offset, 0},
    {"code", map_code, 0},
    {"dma-buf", sync_dma_buf, 0},
    {"like-an-area", map_like_an_area, 0},
};

static void count(int signal) { (void)signal, signals++; }

int main(void) {
    int ends[2];
    if (pipe(ends) < 0 || write(ends[1], "", 1) != 1) return 1;
    ready = ends[0];
    epoll = epoll_create1(0);
    file = memfd_create("file", 0);
    if (epoll < 0 || ftruncate(file, FILE_SIZE) < 0) return 1;

    struct timeval period = {.tv_usec = 2000};
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = count}, NULL);
    kill(getppid(), SIGSTOP);
    setitimer(ITIMER_REAL, &(struct itimerval){period, period}, NULL);
    while (signals < SIGNALS)
        for (size_t i = 0; i < LENGTH(calls); i++)
            calls[i].interruptions += calls[i].make() < 0 && errno == EINTR;
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
    kill(getppid(), SIGCONT);

    printf("interrupted:");
    for (size_t i = 0; i < LENGTH(calls); i++)
        if (calls[i].interruptions > 0) printf(" %s", calls[i].name);
    return puts("") < 0;
}
