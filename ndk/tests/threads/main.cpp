// A client and its server, with many threads each. They lock only what Binder does not order, so a
// tool that reports anything has misread the library. With the argument `race`, the server has a
// real race, which the tool must still find.
#include <aidl/threads/BnStore.h>
#include <android/binder_manager.h>
#include <android/binder_process.h>
#include <spawn.h>
#include <sys/wait.h>

#include <atomic>
#include <chrono>
#include <thread>

#define REQUIRE(condition) \
    if (!(condition)) __assert(__FILE__, __LINE__, #condition)

using aidl::threads::IStore;
using ndk::ScopedAStatus;
using ndk::SharedRefBase;
using ndk::SpAIBinder;

namespace {

constexpr int kThreads = 4;
constexpr int kRounds = 25;

/// Its loads and stores order nothing, so waiting on it hides no race.
template <typename T>
void awaitValue(const std::atomic<T>& value, T wanted) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
    while (value.load(std::memory_order_relaxed) != wanted) {
        REQUIRE(std::chrono::steady_clock::now() < deadline);
        usleep(1000);
    }
}

void count(std::atomic<int>& value) {
    value.fetch_add(1, std::memory_order_relaxed);
}

std::atomic<int> racers, writers, fullStores, unlinks;

class Store : public aidl::threads::BnStore {
  public:
    ~Store() override {
        if (numbers_.size() == kRounds) count(fullStores);
    }

    ScopedAStatus echo(const std::string& text, std::string* answer) override {
        *answer = prefix_ + text;
        return ScopedAStatus::ok();
    }
    ScopedAStatus append(int32_t number) override {
        numbers_.push_back(number);
        return ScopedAStatus::ok();
    }
    ScopedAStatus newStore(std::shared_ptr<IStore>* store) override {
        *store = SharedRefBase::make<Store>();
        return ScopedAStatus::ok();
    }
    ScopedAStatus feed(const std::shared_ptr<IStore>& listener, int32_t times) override {
        for (int32_t i = 0; i < times; i++) REQUIRE(listener->append(i).isOk());
        return ScopedAStatus::ok();
    }
    ScopedAStatus race() override {
        count(racers);
        awaitValue(racers, 2);
        winner_ = gettid();
        count(writers);
        awaitValue(writers, 2);
        return ScopedAStatus::ok();
    }
    ScopedAStatus quit() override {
        std::exit(0);
    }

  private:
    const std::string prefix_ = "a prefix that is too long to lie in the string itself: ";
    std::vector<int32_t> numbers_;
    pid_t winner_ = 0;
};

/// A recipient's cookie: written before the link, at the death, and freed at the link's end.
struct Obituary {
    std::string text = "alive";
};

void work(AIBinder_DeathRecipient* recipient, std::vector<SpAIBinder>* watched) {
    const auto root = IStore::fromBinder(SpAIBinder(AServiceManager_waitForService("store")));
    REQUIRE(root != nullptr);
    REQUIRE(root->feed(SharedRefBase::make<Store>(), kRounds).isOk());
    for (int round = 0; round < kRounds; round++) {
        std::shared_ptr<IStore> store;
        std::string answer;
        REQUIRE(root->newStore(&store).isOk());
        REQUIRE(store->append(round).isOk());
        REQUIRE(store->echo(std::string(100 * round, 'x'), &answer).isOk());
        REQUIRE(answer.size() > 100u * round);
        REQUIRE(AIBinder_linkToDeath(store->asBinder().get(), recipient, new Obituary) == STATUS_OK);
        if (round % 2 == 0) watched->push_back(store->asBinder());
    }
}

/// Whichever thread lets go last destroys the object.
void shareALocalObject() {
    SpAIBinder binder = SharedRefBase::make<Store>()->asBinder();
    std::atomic<int> hasLetGo{0};
    std::thread other([copy = binder, &hasLetGo]() mutable {
        REQUIRE(IStore::fromBinder(copy)->append(1).isOk());
        copy = nullptr;
        count(hasLetGo);
    });
    awaitValue(hasLetGo, 1);
    binder = nullptr;
    other.join();
}

}  // namespace

int main(int argc, char** argv) {
    const std::string role = argc > 1 ? argv[1] : "";
    if (role == "serve") {
        ABinderProcess_startThreadPool();
        const SpAIBinder store = SharedRefBase::make<Store>()->asBinder();
        REQUIRE(AServiceManager_addService(store.get(), "store") == EX_NONE);
        ABinderProcess_joinThreadPool();
        return 1;
    }
    pid_t server;
    const char* command[] = {argv[0], "serve", nullptr};
    REQUIRE(posix_spawn(&server, argv[0], nullptr, nullptr, const_cast<char**>(command), environ) == 0);

    const ndk::ScopedAIBinder_DeathRecipient recipient(AIBinder_DeathRecipient_new(
            [](void* obituary) { static_cast<Obituary*>(obituary)->text = "dead"; }));
    AIBinder_DeathRecipient_setOnUnlinked(recipient.get(), [](void* obituary) {
        delete static_cast<Obituary*>(obituary);
        count(unlinks);
    });
    // One of these threads makes the connection.
    std::vector<SpAIBinder> watched[kThreads];
    std::vector<std::thread> workers;
    for (auto& its : watched) workers.emplace_back(work, recipient.get(), &its);
    ABinderProcess_startThreadPool();
    shareALocalObject();
    for (std::thread& worker : workers) worker.join();
    awaitValue(fullStores, kThreads);

    const auto root = IStore::fromBinder(SpAIBinder(AServiceManager_checkService("store")));
    if (role == "race") {
        std::thread other([&] { REQUIRE(root->race().isOk()); });
        REQUIRE(root->race().isOk());
        other.join();
    }
    REQUIRE(root->quit().isOk());
    int status = 0;
    REQUIRE(waitpid(server, &status, 0) == server);
    awaitValue(unlinks, kThreads * kRounds);
    return status == 0 ? 0 : 1;
}
