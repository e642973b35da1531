// The receive area.
#include "probe.h"

static struct port open_unmapped(void) {
    struct port port = {.fd = open(DEVICE, O_RDWR)};
    MUST(port.fd >= 0);
    return port;
}

static void report_map(const char *what, void *area) { report(what, area == MAP_FAILED ? -1 : 0); }

// Asks for a reply of `size` bytes, and checks each of them where it should be.
static const char *receive(struct port *port, int size) {
    struct event event = transact(port, transaction(FILL, &size, sizeof size));
    if (event.code != BR_REPLY) return name_of(event.code);
    const uint8_t *data = data_of(&event);
    bool is_intact = data == port->area && event.transaction.data_size == (size_t)size;
    for (int i = 0; is_intact && i < size; i++) is_intact = data[i] == FILLER;
    free_buffer(port, &event);
    return is_intact ? "intact" : "damaged";
}

// An odd length goes with MAP_NORESERVE, as in libraries that take a size from their users.
static void sizes(void) {
    start_server();
    // Sizes that are whole pages on any machine, but for the one that is not meant to be.
    const struct {
        size_t mapped;
        int room;
    } sizes[] = {
        {64 << 10, 64 << 10}, {(128 << 10) - 100, 128 << 10}, {1 << 20, 1 << 20},
        {4 << 20, 4 << 20},   {64 << 20, 4 << 20},
    };
    for (int is_shared = 0; is_shared < 2; is_shared++) {
        for (size_t i = 0; i < LENGTH(sizes); i++) {
            struct port port = open_unmapped();
            int flags = is_shared ? MAP_SHARED : MAP_PRIVATE;
            if (sizes[i].mapped % getpagesize()) flags |= MAP_NORESERVE;
            port.area = mmap(NULL, sizes[i].mapped, PROT_READ, flags, port.fd, 0);
            MUST(port.area != MAP_FAILED);
            const char *full = receive(&port, sizes[i].room);
            const char *more = receive(&port, sizes[i].room + 1);
            printf("%s, %zu bytes: %d are %s, one more gives %s\n", is_shared ? "shared" : "private",
                   sizes[i].mapped, sizes[i].room, full, more);
        }
    }
}

static void placement(void) {
    start_server();
    struct port fixed = open_unmapped();
    void *place = mmap(NULL, AREA_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    fixed.area = mmap(place, AREA_SIZE, PROT_READ, MAP_PRIVATE | MAP_FIXED, fixed.fd, 0);
    report_fact("at a fixed address", fixed.area == place);
    printf("  a reply: %s\n", receive(&fixed, 100));

    struct port late = open_unmapped();
    printf("a reply before the mapping: %s\n", receive(&late, 100));
    late.area = mmap(NULL, AREA_SIZE, PROT_READ, MAP_SHARED, dup(late.fd), 0);
    printf("after one through a duplicate: %s\n", receive(&late, 100));
}

static void refused_mappings(void) {
    struct port port = open_unmapped();
    report_map("empty", mmap(NULL, 0, PROT_READ, MAP_SHARED, port.fd, 0));
    report_map("read-only", port.area = mmap(NULL, AREA_SIZE, PROT_READ, MAP_SHARED, port.fd, 0));
    report_map("again", mmap(NULL, AREA_SIZE, PROT_READ, MAP_SHARED, port.fd, 0));
    report("made writable", mprotect(port.area, AREA_SIZE, PROT_READ | PROT_WRITE));
}

// These do not look like a receive area, so they need `softbinder run --intercept all`.
static void odd_mappings(void) {
    start_server();
    struct port tiny = open_unmapped();
    report_map("one byte", tiny.area = mmap(NULL, 1, PROT_READ, MAP_PRIVATE, tiny.fd, 0));
    printf("  a reply of a page: %s\n", receive(&tiny, getpagesize()));

    struct port port = open_unmapped();
    int writable = PROT_READ | PROT_WRITE;
    report_map("writable and shared", mmap(NULL, AREA_SIZE, writable, MAP_SHARED, port.fd, 0));
    report_map("writable and private", mmap(NULL, AREA_SIZE, writable, MAP_PRIVATE, port.fd, 0));
}

const struct probe_case mapping_cases[] = {
    {"sizes", sizes},
    {"placement", placement},
    {"refused-mappings", refused_mappings},
    {"odd-mappings", odd_mappings},
    {0},
};
