// What Android 15 to 17 have added, or do otherwise than the version that this is compared with.
#include <android/persistable_bundle.h>

#include <cstdlib>

#include "support.h"

namespace {

struct Watch {
    std::string history;
    Event changed;
};

void note(void* watch, const char* what) {
    static_cast<Watch*>(watch)->history += what;
    static_cast<Watch*>(watch)->changed.happen();
}

void testNamesAndMarks(const Server& server) {
    section("The names of methods");
    static const char* names[] = {"first", nullptr, "third"};
    AIBinder_Class* clazz = AIBinder_Class_define(
            "test.INamed", [](void* args) { return args; }, [](void*) {},
            [](AIBinder*, transaction_code_t, const AParcel*, AParcel*) { return 0; });
    SHOW(AIBinder_Class_getFunctionName(clazz, 1) == nullptr);
    AIBinder_Class_setTransactionCodeToFunctionNameMap(clazz, names, 3);
    for (transaction_code_t code = 0; code <= 4; code++) {
        const char* name = AIBinder_Class_getFunctionName(clazz, code);
        show("name", name ? name : "none");
    }

    section("Marks: system, vendor, VINTF");
    const auto marks = [](const Binder& binder) {
        return std::to_string(AIBinder_isSystemStable(binder.get())) +
               std::to_string(AIBinder_isVendorStable(binder.get())) +
               std::to_string(AIBinder_requiresVintfDeclaration(binder.get()));
    };
    Binder local = newProbe();
    SHOW(marks(local));
    AIBinder_markVintfStability(local.get());
    SHOW(marks(local));
    for (Kind kind : {PLAIN, VENDOR, VINTF}) {
        SHOW(marks(readBinder(ask(server.service, NEW_OBJECT, intArgument(kind)).get())));
    }
}

void testData() {
    section("Capacity and bytes");
    Parcel parcel = newParcel();
    MUST(AParcel_writeInt32(parcel.get(), 7));
    SHOW(AParcel_setDataCapacity(parcel.get(), 1000));
    SHOW(AParcel_setDataCapacity(parcel.get(), 2));
    SHOW(AParcel_setDataCapacity(parcel.get(), SIZE_MAX));
    SHOW(AParcel_getDataCapacity(parcel.get()));
    SHOW(hex(parcel.get()));

    const uint8_t bytes[] = {1, 255, 3};
    APersistableBundle *sent = APersistableBundle_new(), *received;
    APersistableBundle_putByteVector(sent, "bytes", bytes, 3);
    MUST(APersistableBundle_writeToParcel(sent, parcel.get()));
    MUST(AParcel_setDataPosition(parcel.get(), 4));
    MUST(APersistableBundle_readFromParcel(parcel.get(), &received));
    uint8_t copy[3] = {};
    SHOW(APersistableBundle_getByteVector(received, "bytes", copy, sizeof copy));
    SHOW(copy[1]);
    SHOW(APersistableBundle_getByteVectorKeys(received, nullptr, 0, nullptr, nullptr) / sizeof(char*));
    APersistableBundle_delete(sent);
    APersistableBundle_delete(received);

    section("The least priority in an object's flags");
    for (bool isDisabled : {true, false}) {
        ABinderProcess_disableBackgroundScheduling(isDisabled);
        MUST(AParcel_reset(parcel.get()));
        MUST(AParcel_writeStrongBinder(parcel.get(), newProbe().get()));
        MUST(AParcel_setDataPosition(parcel.get(), 4));
        SHOW(readInt(parcel.get()) & 0xff);
    }
}

void testLinks(const Server& server) {
    section("Links end with their object");
    auto* recipient = AIBinder_DeathRecipient_new([](void* watch) { note(watch, "died "); });
    AIBinder_DeathRecipient_setOnUnlinked(recipient, [](void* watch) { note(watch, "unlinked "); });
    auto* callback = AIBinder_FrozenStateChangeCallback_new(
            [](void* watch, bool isFrozen) { note(watch, isFrozen ? "frozen " : "running "); },
            [](void* watch) { note(watch, "unlinked "); });
    Binder object = readBinder(ask(server.service, NEW_OBJECT, intArgument(PLAIN)).get());
    Watch death, first, second, local;
    MUST(AIBinder_linkToDeath(object.get(), recipient, &death));
    SHOW(AIBinder_addFrozenStateChangeCallback(newProbe().get(), callback, &local));
    SHOW(AIBinder_addFrozenStateChangeCallback(object.get(), callback, &first));
    first.changed.await("the first state");
    SHOW(AIBinder_addFrozenStateChangeCallback(object.get(), callback, &second));
    SHOW(second.history);
    SHOW(AIBinder_removeFrozenStateChangeCallback(object.get(), callback, &second));
    SHOW(AIBinder_removeFrozenStateChangeCallback(object.get(), callback, &second));
    object.reset();
    first.changed.await("the end of the link");
    for (const Watch* watch : {&death, &first, &second, &local}) SHOW(watch->history);
    AIBinder_FrozenStateChangeCallback_delete(callback);
    AIBinder_DeathRecipient_delete(recipient);
}

}  // namespace

void testNewer(const char* program) {
    Server server(program, "pool", "newer");
    testNamesAndMarks(server);
    testData();
    testLinks(server);

    section("Services");
    SHOW(AServiceManager_registerLazyServiceWithFlags(newProbe().get(), "lazy",
                                                      ADD_SERVICE_DUMP_FLAG_PRIORITY_HIGH));
    SHOW(AServiceManager_openDeclaredPassthroughHal("mapper", "default", 0) == nullptr);
    SHOW(server.quit());
}
