// What code written for Android 16 expects of the C++ headers. It includes no standard header on
// purpose, and prints nothing unless something is wrong.

#define LOG_NOTICE(text) static_cast<void>(text)

#include <android/binder_parcel_utils.h>
#include <android/binder_stability.h>
#include <android/binder_to_string.h>
#include <android/persistable_bundle_aidl.h>

#define REQUIRE(condition) \
    if (!(condition)) __assert(__FILE__, __LINE__, #condition)

#ifndef HAS_BINDER_SHELL_COMMAND
#error "a service would leave out its handleShellCommand"
#endif

using namespace ndk;

namespace {

// The priorities of `syslog` are there, and take no name from a program.
enum class Level { LOG_INFO, LOG_DEBUG };
static_assert(std::is_void_v<decltype(syslog(LOG_ERR, "%d", 1))>);
static_assert(API_LEVEL_AT_LEAST(36));
static_assert((FLAG_ONEWAY | FLAG_PRIVATE_VENDOR) == 0x10000001);

struct Number {
    binder_status_t writeToParcel(AParcel* _Nonnull to) const { return AParcel_writeInt32(to, n); }
    binder_status_t readFromParcel(const AParcel* from) { return AParcel_readInt32(from, &n); }
    bool operator==(const Number& other) const { return n == other.n; }
    int32_t n = 0;
};

binder_status_t refuse(AIBinder*, transaction_code_t, const AParcel*, AParcel*) {
    return STATUS_UNKNOWN_TRANSACTION;
}

struct Named : ICInterface {
    SpAIBinder asBinder() override { return SpAIBinder(AIBinder_new(clazz(), this)); }
    bool isRemote() override { return false; }

    static AIBinder_Class* clazz() {
        static const char* names[] = {"first", nullptr, "third"};
        static AIBinder_Class* clazz = defineClass("test.INamed", refuse, names, 3);
        return clazz;
    }
};

void testStatusesAndObjects() {
    std::ostringstream text;
    text << ScopedAStatus::ok() << ", " << ScopedAStatus::fromServiceSpecificError(7) << ", "
         << ScopedAStatus();
    REQUIRE(text.str() == "No error, Status(-8, EX_SERVICE_SPECIFIC): '7: ', (empty)");
    REQUIRE(std::cout.good());

    const SpAIBinder binder = SharedRefBase::make<Named>()->asBinder(), none;
    const AIBinder* pointer = binder.get();
    REQUIRE(binder == pointer && pointer == binder && binder <= pointer && pointer >= binder);
    REQUIRE(none != pointer && pointer != none && none < pointer && pointer > none);
    REQUIRE(none == nullptr && nullptr != binder && binder != none);

    REQUIRE(strcmp(AIBinder_Class_getFunctionName(Named::clazz(), 3), "third") == 0);
    REQUIRE(!AIBinder_Class_getFunctionName(ICInterface::defineClass("a", refuse, nullptr, 0), 1));
}

/// `write` must give the bytes that the helpers read, and `read` must take those that they write.
template <typename T, typename Write, typename Read>
void roundTrip(const T& value, Write write, Read read) {
    const ScopedAParcel parcel(AParcel_create());
    T first{}, second{};
    REQUIRE(write(parcel.get(), &value) == STATUS_OK);
    REQUIRE(AParcel_writeNullableData(parcel.get(), value) == STATUS_OK);
    REQUIRE(AParcel_setDataPosition(parcel.get(), 0) == STATUS_OK);
    REQUIRE(AParcel_readNullableData(parcel.get(), &first) == STATUS_OK && first == value);
    REQUIRE(read(parcel.get(), &second) == STATUS_OK && second == value);
}

/// Of two elements, through `AParcel_write<Kind>Array` and `AParcel_read<Kind>Array`.
#define ROUND_TRIP(Kind, value, getter, ...)                                                      \
    roundTrip(                                                                                    \
            value,                                                                                \
            [](AParcel* p, const void* v) { return AParcel_write##Kind##Array(p, v, 2, getter); }, \
            [](const AParcel* p, void* v) { return AParcel_read##Kind##Array(p, v, __VA_ARGS__); })

template <typename T>
using Pair = std::array<T, 2>;
using std::optional;
using Text = optional<std::string>;

void testCallbacks() {
    const std::vector<std::string> words{"a", "ö"};
    const Pair<std::string> twoWords{"a", "ö"};
    const optional<std::vector<Text>> texts{{"a", std::nullopt}};
    const Pair<Text> twoTexts{"a", std::nullopt};
    ROUND_TRIP(String, words, AParcel_stdVectorStringElementGetter,
               AParcel_stdVectorExternalAllocator<std::string>,
               AParcel_stdVectorStringElementAllocator);
    ROUND_TRIP(String, texts, AParcel_nullableStdVectorStringElementGetter,
               AParcel_nullableStdVectorExternalAllocator<Text>,
               AParcel_nullableStdVectorStringElementAllocator);
    ROUND_TRIP(String, twoWords, AParcel_stdArrayStringElementGetter<2>,
               AParcel_stdArrayExternalAllocator<2>, AParcel_stdArrayStringElementAllocator<2>);
    ROUND_TRIP(String, twoTexts, AParcel_stdArrayNullableStringElementGetter<2>,
               AParcel_stdArrayExternalAllocator<2>,
               AParcel_stdArrayNullableStringElementAllocator<2>);

    const std::vector<bool> flags{true, false};
    const Pair<bool> twoFlags{false, true};
    ROUND_TRIP(Bool, flags, AParcel_stdVectorGetter<bool>, AParcel_stdVectorExternalAllocator<bool>,
               AParcel_stdVectorSetter<bool>);
    ROUND_TRIP(Bool, twoFlags, (AParcel_stdArrayGetter<bool, 2>),
               AParcel_stdArrayExternalAllocator<2>, AParcel_stdArraySetter<bool, 2>);
    ROUND_TRIP(Bool, optional(twoFlags), (AParcel_nullableStdArrayGetter<bool, 2>),
               AParcel_nullableStdArrayExternalAllocator<bool, 2>,
               AParcel_nullableStdArraySetter<bool, 2>);

    using Maybe = optional<Number>;
    const std::vector<Number> numbers{{1}, {2}};
    const Pair<Number> twoNumbers{{{1}, {2}}};
    const optional<std::vector<Maybe>> maybes{{Number{1}, std::nullopt}};
    const Pair<Maybe> twoMaybes{Number{1}, std::nullopt};
    ROUND_TRIP(Parcelable, numbers, AParcel_writeStdVectorParcelableElement<Number>,
               AParcel_stdVectorExternalAllocator<Number>,
               AParcel_readStdVectorParcelableElement<Number>);
    ROUND_TRIP(Parcelable, maybes, AParcel_writeNullableStdVectorParcelableElement<Maybe>,
               AParcel_nullableStdVectorExternalAllocator<Maybe>,
               AParcel_readNullableStdVectorParcelableElement<Maybe>);
    ROUND_TRIP(Parcelable, twoNumbers, (AParcel_writeStdArrayData<Number, 2>),
               AParcel_stdArrayExternalAllocator<2>, AParcel_readStdArrayData<Number, 2>);
    ROUND_TRIP(Parcelable, twoMaybes, (AParcel_writeStdArrayNullableData<Maybe, 2>),
               AParcel_stdArrayExternalAllocator<2>, AParcel_readStdArrayNullableData<Maybe, 2>);

    const auto asUsual = [](AParcel* p, const auto* v) { return AParcel_writeNullableData(p, *v); };
    roundTrip(optional(twoMaybes), asUsual, [](const AParcel* p, void* v) {
        return AParcel_readParcelableArray(p, v, AParcel_nullableStdArrayExternalAllocator<Maybe, 2>,
                                           AParcel_readNullableStdArrayNullableData<Maybe, 2>);
    });
    roundTrip(optional(twoTexts), asUsual, [](const AParcel* p, void* v) {
        return AParcel_readStringArray(p, v, AParcel_nullableStdArrayExternalAllocator<Text, 2>,
                                       AParcel_nullableStdArrayStringElementAllocator<2>);
    });
    roundTrip(Pair<int32_t>{1, 2}, asUsual, [](const AParcel* p, void* v) {
        return AParcel_readInt32Array(p, v, AParcel_stdArrayAllocator<int32_t, 2>);
    });
    roundTrip(optional<Pair<int32_t>>(), asUsual, [](const AParcel* p, void* v) {
        return AParcel_readInt32Array(p, v, AParcel_nullableStdArrayAllocator<int32_t, 2>);
    });
}

void testByteVectors() {
    aidl::android::os::PersistableBundle bundle;
    const std::vector<uint8_t> sent{0, 255, 7};
    std::vector<uint8_t> kept;
    bundle.putByteVector("bytes", sent);
    REQUIRE(bundle.getByteVector("bytes", &kept) && kept == sent);
    REQUIRE(bundle.getByteVectorKeys() == std::set<std::string>{"bytes"});
}

}  // namespace

// The real header may follow, and a program's own macro has survived until then.
void useOwnMacro() {
    LOG_NOTICE("own");
}
#undef LOG_NOTICE
#include <android/binder_internal_logging.h>
static_assert(LOG_UPTO(LOG_ERR) == 15);

int main() {
    testStatusesAndObjects();
    testCallbacks();
    testByteVectors();
}
