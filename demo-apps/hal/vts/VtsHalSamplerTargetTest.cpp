#include <aidl/Gtest.h>
#include <aidl/Vintf.h>
#include <aidl/vendor/example/sampler/ISampler.h>
#include <android-base/properties.h>
#include <android-base/scopeguard.h>
#include <android/binder_manager.h>
#include <fmq/AidlMessageQueue.h>

using aidl::android::hardware::common::fmq::MQDescriptor;
using aidl::android::hardware::common::fmq::SynchronizedReadWrite;
using aidl::vendor::example::sampler::ISampler;
using aidl::vendor::example::sampler::Sample;

constexpr char kStep[] = "vendor.sampler.step";
constexpr int64_t kTimeoutNanos = 30'000'000'000;

class SamplerTest : public testing::TestWithParam<std::string> {
  protected:
    void SetUp() override {
        sampler = ISampler::fromBinder(ndk::SpAIBinder(AServiceManager_waitForService(GetParam().c_str())));
        ASSERT_NE(sampler, nullptr);
    }

    std::shared_ptr<ISampler> sampler;
    MQDescriptor<Sample, SynchronizedReadWrite> descriptor;
};

TEST_P(SamplerTest, IsTheFrozenVersion) {
    std::string hash;
    ASSERT_TRUE(sampler->getInterfaceHash(&hash).isOk());
    EXPECT_EQ(hash, ISampler::hash);
    EXPECT_NE(hash, "notfrozen");
}

TEST_P(SamplerTest, SamplesArriveInOrderThroughASmallerQueue) {
    constexpr int32_t kCount = 1000;
    int32_t step = 0;
    ASSERT_TRUE(sampler->getStep(&step).isOk());
    ASSERT_TRUE(sampler->start(kCount, &descriptor).isOk());
    // The service may have written already, so the counters must stay as they are.
    android::AidlMessageQueue<Sample, SynchronizedReadWrite> queue(descriptor, /* resetPointers= */ false);
    ASSERT_TRUE(queue.isValid());

    for (int32_t index = 0; index < kCount; index++) {
        Sample sample;
        ASSERT_TRUE(queue.readBlocking(&sample, 1, kTimeoutNanos));
        ASSERT_EQ(sample.index, index);
        ASSERT_EQ(sample.value, int64_t{index} * step);
    }
}

TEST_P(SamplerTest, TheStepFollowsItsProperty) {
    auto restore = android::base::make_scope_guard(
            [before = android::base::GetProperty(kStep, "")] { android::base::SetProperty(kStep, before); });
    ASSERT_TRUE(android::base::SetProperty(kStep, "-7"));
    int32_t step = 0;
    ASSERT_TRUE(sampler->getStep(&step).isOk());
    EXPECT_EQ(step, -7);
}

TEST_P(SamplerTest, ANegativeCountIsRefused) {
    EXPECT_EQ(sampler->start(-1, &descriptor).getExceptionCode(), EX_ILLEGAL_ARGUMENT);
}

GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(SamplerTest);
INSTANTIATE_TEST_SUITE_P(PerInstance, SamplerTest,
                         testing::ValuesIn(android::getAidlHalInstanceNames(ISampler::descriptor)),
                         android::PrintInstanceNameToString);
