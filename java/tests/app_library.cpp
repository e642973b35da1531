// An app's own C++ for CppTest, and a look at the C heap for Usage.
#include <android/binder_ibinder_jni.h>
#include <android/binder_manager.h>
#include <android/binder_parcel_jni.h>
#include <malloc.h>

namespace {

binder_status_t twice(AIBinder*, transaction_code_t, const AParcel* in, AParcel* out) {
    int32_t number = 0;
    const binder_status_t status = AParcel_readInt32(in, &number);
    return status != STATUS_OK ? status : AParcel_writeInt32(out, 2 * number);
}

const AIBinder_Class* doubler_class() {
    static const AIBinder_Class* defined =
        AIBinder_Class_define("test.IDoubler", [](void* data) { return data; }, [](void*) {}, twice);
    return defined;
}

jobject hand_to_java(JNIEnv* env, AIBinder* binder) {
    const jobject object = AIBinder_toJavaBinder(env, binder);
    if (binder) AIBinder_decStrong(binder);
    return object;
}

}  // namespace

extern "C" {

JNIEXPORT jobject Java_CppTest_newDoubler(JNIEnv* env, jclass) {
    return hand_to_java(env, AIBinder_new(doubler_class(), nullptr));
}

JNIEXPORT jobject Java_CppTest_thereAndBack(JNIEnv* env, jclass, jobject object) {
    return hand_to_java(env, AIBinder_fromJavaBinder(env, object));
}

JNIEXPORT jobject Java_CppTest_checkService(JNIEnv* env, jclass) {
    return hand_to_java(env, AServiceManager_checkService("from-java"));
}

JNIEXPORT jint Java_CppTest_callDoubler(JNIEnv* env, jclass, jobject object, jint number) {
    AIBinder* binder = AIBinder_fromJavaBinder(env, object);
    AParcel *in = nullptr, *out = nullptr;
    int32_t result = -1;
    if (AIBinder_associateClass(binder, doubler_class()) && AIBinder_prepareTransaction(binder, &in) == STATUS_OK &&
        AParcel_writeInt32(in, number) == STATUS_OK &&
        AIBinder_transact(binder, FIRST_CALL_TRANSACTION, &in, &out, 0) == STATUS_OK) {
        AParcel_readInt32(out, &result);
        AParcel_delete(out);
    }
    AIBinder_decStrong(binder);
    return result;
}

JNIEXPORT void Java_CppTest_writeSeven(JNIEnv* env, jclass, jobject object) {
    AParcel* parcel = AParcel_fromJavaParcel(env, object);
    AParcel_writeInt32(parcel, 7);
    AParcel_delete(parcel);
}

JNIEXPORT jlong Java_Usage_mallocBytes(JNIEnv*, jclass) {
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

}  // extern "C"
