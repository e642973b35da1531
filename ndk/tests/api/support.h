// What the parts of the test share. It uses only the C API, so that it builds with either library.
#pragma once

#include <android/binder_ibinder.h>
#include <android/binder_ibinder_platform.h>
#include <android/binder_manager.h>
#include <android/binder_parcel.h>
#include <android/binder_parcel_platform.h>
#include <android/binder_process.h>
#include <android/binder_shell.h>
#include <android/binder_stability.h>
#include <android/binder_status.h>
#include <semaphore.h>

#include <functional>
#include <memory>
#include <string>

// AOSP's header declares these two only for vendor code.
extern "C" void AIBinder_markVendorStability(AIBinder* binder);
extern "C" void AIBinder_forceDowngradeToVendorStability(AIBinder* binder);

/** Prints an expression with its value. */
#define SHOW(...) show(#__VA_ARGS__, (__VA_ARGS__))

void show(const char* what, const std::string& value);
void show(const char* what, const char* value);
void show(const char* what, long long value);
void section(const char* title);

/** Ends the test unless a step that only prepares something has worked. */
#define MUST(...) must(#__VA_ARGS__, (__VA_ARGS__))
void must(const char* what, binder_status_t status);

using Parcel = std::unique_ptr<AParcel, decltype(&AParcel_delete)>;
using Binder = std::shared_ptr<AIBinder>;

Parcel newParcel();
Binder adopt(AIBinder* binder);

/** All bytes of a parcel that has no objects. */
std::string hex(const AParcel* parcel);
std::string describeAndDelete(AStatus* status);

bool allocateString(void* data, int32_t length, char** buffer);
void writeString(AParcel* parcel, const std::string& text);
std::string readString(const AParcel* parcel);
int32_t readInt(const AParcel* parcel);
Binder readBinder(const AParcel* parcel);

/** Runs `write` with the writing end of a pipe, and gives what it wrote. */
std::string capture(const std::function<void(int)>& write);

/** Something that another thread does. Each wait consumes one occurrence. */
class Event {
  public:
    Event() { sem_init(&count_, 0, 0); }
    void happen() { sem_post(&count_); }
    /** Ends the test after a minute. */
    void await(const char* what);

  private:
    sem_t count_;
};

/** The methods of the test's one interface. */
enum Method : transaction_code_t {
    ECHO = FIRST_CALL_TRANSACTION,
    FAIL_WITH,
    THROW,
    WHO_CALLS,
    APPEND_DIGIT,
    GET_DIGITS,
    CALL_BACK,
    IS_SELF,
    WRITE_TO_FILE,
    NEW_OBJECT,
    AWAIT_END_OF_OBJECT,
    MEET,
    COUNT_THREADS,
    ECHO_BUNDLE,
    STOP_PERSISTING,
    QUIT,
};

/** What NEW_OBJECT makes. */
enum Kind { PLAIN, SYSTEM, VENDOR, VINTF, VINTF_TO_SYSTEM, VINTF_TO_VENDOR, TOKENLESS, URGENT };

const AIBinder_Class* probeClass();
const AIBinder_Class* tokenlessClass();

/** A local object. `ended` happens when it is destroyed. */
Binder newProbe(Event* ended = nullptr, const AIBinder_Class* clazz = probeClass());

struct Reply {
    binder_status_t status;
    Parcel parcel;
};

using Writer = std::function<void(AParcel*)>;
Writer intArgument(int32_t value);
Reply call(const Binder& target, transaction_code_t code, const Writer& write = {},
           binder_flags_t flags = 0);
/** As `call`, for one that has to succeed. */
Parcel ask(const Binder& target, transaction_code_t code, const Writer& write = {});

/** A process that runs `program serve STYLE NAME`, and its service. */
struct Server {
    Server(const char* program, const char* style, const char* name);
    /** Gives its wait status. */
    int awaitExit();
    int quit();

    pid_t pid;
    Binder service;
};

int serve(const std::string& style, const char* name);
binder_status_t echoBundle(const AParcel* in, AParcel* out);

void testStatuses();
void testParcels();
void testLocalObjects();
void testCalls(const char* program);
void testDeath(const char* program);
void testServiceManager(const char* program);
/** Each of these needs something that only one of the libraries has. */
void testBundles(const char* program);
void testNewer(const char* program);
void testShellCommands(const char* program);
