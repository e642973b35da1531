#include <fmq/AidlMessageQueue.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <random>
#include <thread>

#define EXPECT(condition) \
    ((condition) ? void() : (std::fprintf(stderr, "FAILED at line %d: %s\n", __LINE__, #condition), std::_Exit(1)))

namespace {

using Queue = android::AidlMessageQueue<int32_t, android::SynchronizedReadWrite>;
using Broadcast = android::AidlMessageQueue<int32_t, android::UnsynchronizedWrite>;
using Descriptor = android::MQDescriptor<int32_t, android::SynchronizedReadWrite>;

void the_layout_is_androids() {
    const Descriptor descriptor = Queue(3, true).dupeDesc();
    std::vector<int64_t> places;
    for (const auto& it : descriptor.grantors) places.insert(places.end(), {it.fdIndex, it.offset, it.extent});
    EXPECT((places == std::vector<int64_t>{0, 0, 8, 0, 8, 8, 0, 16, 12, 0, 32, 4}));
    EXPECT(descriptor.quantum == 4 && descriptor.flags == 1);
}

// Batches of up to half the ring cannot leave both ends waiting.
void order_holds_under_blocking_and_wrap_around(unsigned seed) {
    std::minstd_rand random(seed);
    const size_t capacity = 1 + random() % 17, largest = (capacity + 1) / 2;
    constexpr size_t kTotal = 300;
    Queue writer(capacity, true), reader(writer.dupeDesc());
    std::vector<int32_t> sent(kTotal), received(kTotal);
    std::iota(sent.begin(), sent.end(), seed);
    std::thread writing([&, random]() mutable {
        for (size_t at = 0, count; at < kTotal; at += count) {
            count = std::min(1 + random() % largest, kTotal - at);
            EXPECT(writer.writeBlocking(&sent[at], count));
        }
    });
    random.discard(1);
    for (size_t at = 0, count; at < kTotal; at += count) {
        count = std::min(1 + random() % largest, kTotal - at);
        EXPECT(reader.readBlocking(&received[at], count));
    }
    writing.join();
    EXPECT(received == sent);
}

void limits_and_timeouts_fail_without_effect() {
    Queue queue(2, true);
    int32_t three[3] = {1, 2, 3};
    EXPECT(!queue.readBlocking(three, 1, 1'000'000) && !queue.writeBlocking(three, 3));
    EXPECT(queue.write(three, 2) && !queue.write(three) && !queue.commitWrite(1) && !queue.commitRead(3));
    EXPECT(!queue.writeBlocking(three, 1, 1'000'000) && queue.availableToRead() == 2);
    Queue::MemTransaction slots;
    EXPECT(queue.beginRead(2, &slots) && *slots.getSlot(1) == 2 && !slots.getSlot(2));
    EXPECT(!slots.copyFrom(three, 1, SIZE_MAX));
    EXPECT(!Queue(0).isValid() && !Queue(SIZE_MAX / 2).isValid() && !Queue(2).readBlocking(three, 1));
}

void an_overtaken_reader_fails_once() {
    Broadcast writer(2), quick(writer.dupeDesc()), slow(writer.dupeDesc());
    int32_t message = 0;
    for (int32_t sent = 1; sent <= 4; ++sent) {
        EXPECT(writer.write(&sent) && quick.read(&message) && message == sent);
        if (sent == 3) EXPECT(slow.availableToRead() == 3 && !slow.read(&message));
    }
    EXPECT(slow.read(&message) && message == 4);
}

void a_ring_can_lie_in_the_callers_buffer() {
    const int buffer = memfd_create("buffer", 0);
    EXPECT(ftruncate(buffer, 8) == 0);
    Queue queue(2, true, android::base::unique_fd(buffer), 8);
    int32_t sent = 5, found = 0;
    EXPECT(queue.write(&sent) && pread(buffer, &found, 4, 0) == 4 && found == 5);
    EXPECT(Queue(queue.dupeDesc(), false).availableToRead() == 1);
}

void a_corrupt_descriptor_is_refused() {
    void (*const corruptions[])(Descriptor&) = {
        [](Descriptor& it) { it.grantors.resize(2); },        [](Descriptor& it) { it.handle.fds.clear(); },
        [](Descriptor& it) { it.handle.fds[0].set(-1); },     [](Descriptor& it) { it.quantum = 0; },
        [](Descriptor& it) { it.quantum = 8; },               [](Descriptor& it) { it.flags = 2; },
        [](Descriptor& it) { it.grantors[0].fdIndex = -1; },  [](Descriptor& it) { it.grantors[1].extent = 4; },
        [](Descriptor& it) { it.grantors[1].offset = 4; },    [](Descriptor& it) { it.grantors[2].offset = -8; },
        [](Descriptor& it) { it.grantors[2].extent = 0; },    [](Descriptor& it) { it.grantors[2].extent = 6; },
        [](Descriptor& it) { it.grantors[2].extent = -4; },   [](Descriptor& it) { it.grantors[2].extent = 1 << 20; },
        [](Descriptor& it) { it.grantors[3].offset = 1 << 20; },
    };
    Queue queue(4, true);
    for (const auto corrupt : corruptions) {
        Descriptor descriptor = queue.dupeDesc();
        corrupt(descriptor);
        Queue opened(descriptor);
        int32_t message = 0;
        EXPECT(!opened.isValid() && !opened.write(&message) && !opened.readBlocking(&message, 1));
    }
    EXPECT(ftruncate(queue.dupeDesc().handle.fds[0].get(), 0) != 0);
}

void corrupt_counters_are_refused() {
    const uint64_t corruptions[][2] = {{0, 20}, {8, 4}, {1, 5}, {0, 3}, {0, UINT64_MAX - 3}};
    for (const auto& counters : corruptions) {
        Queue queue(4, true);
        EXPECT(pwrite(queue.dupeDesc().handle.fds[0].get(), counters, 16, 0) == 16);
        int32_t message = 0;
        EXPECT(queue.availableToRead() == 0 && queue.availableToWrite() == 0);
        EXPECT(!queue.readBlocking(&message, 1) && !queue.writeBlocking(&message, 1));
    }
}

}  // namespace

int main() {
    the_layout_is_androids();
    for (unsigned seed = 1; seed <= 30; ++seed) order_holds_under_blocking_and_wrap_around(seed);
    limits_and_timeouts_fail_without_effect();
    an_overtaken_reader_fails_once();
    a_ring_can_lie_in_the_callers_buffer();
    a_corrupt_descriptor_is_refused();
    corrupt_counters_are_refused();
}
