// What softbinder::hal and softbinder::vts add to Debian's libraries. It runs under a plain
// `softbinder run`, with the VINTF file of the demo HAL.

#include <aidl/Gtest.h>
#include <aidl/Vintf.h>
#include <aidl/vendor/example/sampler/ISampler.h>
#include <android-base/hex.h>
#include <android-base/properties.h>
#include <binder/IServiceManager.h>
#include <binder/ProcessState.h>
#include <cutils/properties.h>
#include <cutils/uevent.h>
#include <fmq/AidlMessageQueue.h>
#include <gmock/gmock.h>
#include <hidl/HidlTransportSupport.h>
#include <sys/wait.h>
#include <utils/Errors.h>
#include <vintf/VintfObject.h>

using namespace android::base;
using namespace std::chrono_literals;
using aidl::vendor::example::sampler::ISampler;
using testing::ElementsAre;

TEST(Properties, AreSharedByProcessesAndByTheThreeApis) {
    const pid_t child = fork();
    if (child == 0) _exit(property_set("test.shared", "yes"));
    EXPECT_TRUE(WaitForProperty("test.shared", "yes", 60s));
    waitpid(child, nullptr, 0);

    char value[PROP_VALUE_MAX];
    EXPECT_EQ(__system_property_get("test.shared", value), 3);
    EXPECT_TRUE(GetBoolProperty("test.shared", false));
    EXPECT_EQ(property_get("test.unset", value, "other"), 5);
    EXPECT_STREQ(value, "other");
    EXPECT_FALSE(WaitForPropertyCreation("test.unset", 1ms));
}

TEST(Properties, FollowTheRulesOfInit) {
    EXPECT_TRUE(SetProperty("ro.test", std::string(200, 'a')));
    EXPECT_FALSE(SetProperty("ro.test", "b"));
    EXPECT_EQ(GetProperty("ro.test", ""), std::string(200, 'a'));
    char value[PROPERTY_VALUE_MAX];
    EXPECT_EQ(property_get("ro.test", value, ""), 91);

    EXPECT_FALSE(SetProperty("test.long", std::string(92, 'a')));
    EXPECT_FALSE(SetProperty("../test", "a"));
    EXPECT_FALSE(SetProperty("ctl.restart", "a"));
}

TEST(Properties, AreReadAsNumbersInTheirRange) {
    ASSERT_TRUE(SetProperty("test.number", "0x1ff"));
    EXPECT_EQ(GetIntProperty("test.number", 1), 511);
    EXPECT_EQ(GetUintProperty<uint8_t>("test.number", 1), 1);
    ASSERT_TRUE(SetProperty("test.number", "-010"));
    EXPECT_EQ(GetIntProperty("test.number", 1), -10);
    EXPECT_EQ(property_get_int32("test.number", 1), -8);
    EXPECT_EQ(GetUintProperty<uint64_t>("test.number", 1), 1u);
}

TEST(Libbase, HasHex) {
    std::vector<uint8_t> bytes;
    ASSERT_TRUE(HexToBytes("00aFff", &bytes));
    EXPECT_EQ(HexString(bytes.data(), bytes.size()), "00afff");
    for (const char* bad : {"0", "0g", "-1"}) EXPECT_FALSE(HexToBytes(bad, &bytes)) << bad;
}

TEST(Libutils, NamesAStatus) {
    EXPECT_EQ(android::statusToString(android::DEAD_OBJECT), "DEAD_OBJECT");
    EXPECT_EQ(android::statusToString(-EIO), "-5 (Input/output error)");
}

TEST(Libcutils, HasNoUevents) {
    int unused __unused = 0;
    EXPECT_EQ(uevent_open_socket(1024, true), -1);
    EXPECT_EQ(errno, ENOSYS);
}

TEST(Bionic, CutsStringsToTheirBuffer) {
    char text[5];
    EXPECT_EQ(strlcpy(text, "ab", sizeof text), 2u);
    EXPECT_EQ(strlcat(text, "cdef", sizeof text), 6u);
    EXPECT_STREQ(text, "abcd");
}

TEST(Bionic, TakesOnlyFourNumbersForAnAddress) {
    addrinfo hints{};
    hints.ai_flags = AI_NUMERICHOST;
    addrinfo* found = nullptr;
    EXPECT_EQ(getaddrinfo("192.0.2", nullptr, &hints, &found), EAI_NONAME);
    ASSERT_EQ(getaddrinfo("192.0.2.1", nullptr, &hints, &found), 0);
    freeaddrinfo(found);
}

TEST(Libfmq, IsPartOfTheTarget) {
    using aidl::android::hardware::common::fmq::SynchronizedReadWrite;
    EXPECT_EQ((android::AidlMessageQueue<int32_t, SynchronizedReadWrite>(4).availableToWrite()), 4u);
}

TEST(Vts, FindsTheDeclaredInstances) {
    const std::string name = "vendor.example.sampler.ISampler/default";
    EXPECT_THAT(android::getAidlHalInstanceNames(ISampler::descriptor), ElementsAre(name));
    EXPECT_TRUE(android::defaultServiceManager()->isDeclared(android::String16(name.c_str())));
    EXPECT_EQ(android::PrintInstanceNameToString({name, 2}), "2_vendor_example_sampler_ISampler_default");
}

TEST(Vts, StartsTheThreadPoolOfTheNdk) {
    android::ProcessState::self()->startThreadPool();
    EXPECT_TRUE(ABinderProcess_isThreadPoolStarted());
}

TEST(Vts, KnowsTheKernel) {
    EXPECT_GT(android::vintf::VintfObject::GetRuntimeInfo()->kernelVersion(), android::vintf::KernelVersion(4, 0, 0));
}
