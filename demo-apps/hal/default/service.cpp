#include <aidl/vendor/example/sampler/BnSampler.h>
#include <android-base/logging.h>
#include <android-base/parseint.h>
#include <android-base/properties.h>
#include <android/binder_manager.h>
#include <android/binder_process.h>
#include <fmq/AidlMessageQueue.h>

#include <thread>

using aidl::android::hardware::common::fmq::MQDescriptor;
using aidl::android::hardware::common::fmq::SynchronizedReadWrite;
using aidl::vendor::example::sampler::BnSampler;
using aidl::vendor::example::sampler::Sample;
using ndk::ScopedAStatus;
using Queue = android::AidlMessageQueue<Sample, SynchronizedReadWrite>;

namespace {

// A reader that takes nothing for this long has left.
constexpr int64_t kPatienceNanos = 30'000'000'000;

int32_t step() {
    return android::base::GetIntProperty<int32_t>("vendor.sampler.step", 1);
}

void takeSamples(std::unique_ptr<Queue> queue, int32_t count, int64_t step) {
    for (int32_t index = 0; index < count; index++) {
        const Sample sample{.index = index, .value = index * step};
        if (!queue->writeBlocking(&sample, 1, kPatienceNanos)) {
            LOG(WARNING) << "Nobody reads sample " << index;
            return;
        }
    }
}

class Sampler : public BnSampler {
  public:
    explicit Sampler(size_t capacity) : capacity_(capacity) {}

    ScopedAStatus getStep(int32_t* result) override {
        *result = step();
        return ScopedAStatus::ok();
    }

    ScopedAStatus start(int32_t count, MQDescriptor<Sample, SynchronizedReadWrite>* result) override {
        if (count < 0) return ScopedAStatus::fromExceptionCode(EX_ILLEGAL_ARGUMENT);
        auto queue = std::make_unique<Queue>(capacity_, /* configureEventFlagWord= */ true);
        if (!queue->isValid()) return ScopedAStatus::fromExceptionCode(EX_ILLEGAL_STATE);
        *result = queue->dupeDesc();
        std::thread(takeSamples, std::move(queue), count, step()).detach();
        return ScopedAStatus::ok();
    }

  private:
    const size_t capacity_;
};

}  // namespace

int main(int argc, char** argv) {
    size_t capacity = 0;
    CHECK(argc == 3 && argv[1] == std::string("--capacity") && android::base::ParseUint(argv[2], &capacity))
            << "usage: " << argv[0] << " --capacity SAMPLES";

    auto sampler = ndk::SharedRefBase::make<Sampler>(capacity);
    const std::string name = std::string(Sampler::descriptor) + "/default";
    CHECK_EQ(AServiceManager_addService(sampler->asBinder().get(), name.c_str()), EX_NONE);
    ABinderProcess_joinThreadPool();
    return EXIT_FAILURE;
}
