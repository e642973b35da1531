// Owners for the handles of the C API: each releases what it holds when it goes out of scope.

#pragma once

#include <android/binder_ibinder.h>
#include <android/binder_parcel.h>
#include <android/binder_status.h>
#include <android/internal/syslog_names.h>
#include <string.h>
#include <unistd.h>

#include <cassert>
#include <cstddef>
#include <cstring>
#include <functional>
#include <iostream>
#include <string>
#include <utility>

namespace ndk {

namespace internal {

/// Gives `Owner` the six comparisons, by the handle that it holds.
template <typename Owner>
class ComparedByHandle {
    friend bool operator==(const Owner& a, const Owner& b) { return a.get() == b.get(); }
    friend bool operator<(const Owner& a, const Owner& b) {
        return std::less<>()(a.get(), b.get());
    }
    friend bool operator!=(const Owner& a, const Owner& b) { return !(a == b); }
    friend bool operator>(const Owner& a, const Owner& b) { return b < a; }
    friend bool operator<=(const Owner& a, const Owner& b) { return !(b < a); }
    friend bool operator>=(const Owner& a, const Owner& b) { return !(a < b); }
};

inline void closeDescriptor(int fd) {
    ::close(fd);
}

}  // namespace internal

/// One strong reference to an object, or null. A copy is another reference.
class SpAIBinder : public internal::ComparedByHandle<SpAIBinder> {
  public:
    SpAIBinder() = default;
    SpAIBinder(std::nullptr_t) {}
    /// Takes over a reference that the caller holds.
    explicit SpAIBinder(AIBinder* binder) : binder_(binder) {}
    // There is no move, because code written for Android may use what it has moved from.
    SpAIBinder(const SpAIBinder& other) noexcept : binder_(other.newReference()) {}
    ~SpAIBinder() { set(nullptr); }

    SpAIBinder& operator=(const SpAIBinder& other) noexcept {
        set(other.newReference());
        return *this;
    }

    /// Takes over a reference that the caller holds, and drops the one held so far.
    void set(AIBinder* binder) {
        if (AIBinder* old = std::exchange(binder_, binder)) AIBinder_decStrong(old);
    }

    AIBinder* get() const { return binder_; }

    /// For a function that hands out a reference. Whatever it overwrites is not released.
    AIBinder** getR() { return &binder_; }

#define SOFTBINDER_COMPARE_WITH_POINTER(op, Function)                 \
    friend bool operator op(const SpAIBinder& a, const AIBinder* b) { \
        return std::Function<const AIBinder*>()(a.get(), b);          \
    }                                                                 \
    friend bool operator op(const AIBinder* a, const SpAIBinder& b) { \
        return std::Function<const AIBinder*>()(a, b.get());          \
    }
    SOFTBINDER_COMPARE_WITH_POINTER(==, equal_to)
    SOFTBINDER_COMPARE_WITH_POINTER(!=, not_equal_to)
    SOFTBINDER_COMPARE_WITH_POINTER(<, less)
    SOFTBINDER_COMPARE_WITH_POINTER(<=, less_equal)
    SOFTBINDER_COMPARE_WITH_POINTER(>, greater)
    SOFTBINDER_COMPARE_WITH_POINTER(>=, greater_equal)
#undef SOFTBINDER_COMPARE_WITH_POINTER

  private:
    AIBinder* newReference() const {
        if (binder_ != nullptr) AIBinder_incStrong(binder_);
        return binder_;
    }

    AIBinder* binder_ = nullptr;
};

namespace impl {

/// The only owner of a handle, unless that is `kNone`.
template <typename Handle, void (*kDestroy)(Handle), Handle kNone>
class ScopedAResource {
  public:
    explicit ScopedAResource(Handle handle = kNone) : handle_(handle) {}
    ScopedAResource(ScopedAResource&& other) noexcept : handle_(other.release()) {}
    ~ScopedAResource() { set(kNone); }

    ScopedAResource& operator=(ScopedAResource&& other) noexcept {
        set(other.release());
        return *this;
    }

    /// Takes over `handle`, and destroys the one held so far.
    void set(Handle handle) {
        const Handle old = std::exchange(handle_, handle);
        if (old != kNone) kDestroy(old);
    }

    Handle get() const { return handle_; }

    /// For a function that hands out a handle. Whatever it overwrites is not destroyed.
    Handle* getR() { return &handle_; }

    /// Makes the caller the owner.
    [[nodiscard]] Handle release() { return std::exchange(handle_, kNone); }

  private:
    Handle handle_;
};

}  // namespace impl

class ScopedAParcel : public impl::ScopedAResource<AParcel*, AParcel_delete, nullptr>,
                      public internal::ComparedByHandle<ScopedAParcel> {
  public:
    explicit ScopedAParcel(AParcel* parcel = nullptr) : ScopedAResource(parcel) {}
};

/// The outcome of a call. One that was default-constructed is empty: use `ok()` for success.
class ScopedAStatus : public impl::ScopedAResource<AStatus*, AStatus_delete, nullptr> {
  public:
    explicit ScopedAStatus(AStatus* status = nullptr) : ScopedAResource(status) {}

    static ScopedAStatus ok() { return ScopedAStatus(AStatus_newOk()); }
    static ScopedAStatus fromStatus(binder_status_t status) {
        return ScopedAStatus(AStatus_fromStatus(status));
    }
    static ScopedAStatus fromExceptionCode(binder_exception_t exception) {
        return ScopedAStatus(AStatus_fromExceptionCode(exception));
    }
    static ScopedAStatus fromExceptionCodeWithMessage(binder_exception_t exception,
                                                      const char* message) {
        return ScopedAStatus(AStatus_fromExceptionCodeWithMessage(exception, message));
    }
    static ScopedAStatus fromServiceSpecificError(int32_t error) {
        return ScopedAStatus(AStatus_fromServiceSpecificError(error));
    }
    static ScopedAStatus fromServiceSpecificErrorWithMessage(int32_t error, const char* message) {
        return ScopedAStatus(AStatus_fromServiceSpecificErrorWithMessage(error, message));
    }

    bool isOk() const { return get() != nullptr && AStatus_isOk(get()); }
    binder_exception_t getExceptionCode() const { return AStatus_getExceptionCode(get()); }
    int32_t getServiceSpecificError() const { return AStatus_getServiceSpecificError(get()); }
    binder_status_t getStatus() const { return AStatus_getStatus(get()); }
    const char* getMessage() const { return AStatus_getMessage(get()); }

    /// All of the above in one line, for a log.
    std::string getDescription() const {
        using Description = impl::ScopedAResource<const char*, AStatus_deleteDescription, nullptr>;
        return Description(AStatus_getDescription(get())).get();
    }
};

/// It is a template, so that a program's own overload takes precedence.
template <typename = void>
std::ostream& operator<<(std::ostream& stream, const ScopedAStatus& status) {
    return stream << (status.get() == nullptr ? "(empty)" : status.getDescription());
}

class ScopedAIBinder_DeathRecipient
    : public impl::ScopedAResource<AIBinder_DeathRecipient*, AIBinder_DeathRecipient_delete,
                                   nullptr> {
  public:
    explicit ScopedAIBinder_DeathRecipient(AIBinder_DeathRecipient* recipient = nullptr)
        : ScopedAResource(recipient) {}
};

class ScopedAIBinder_FrozenStateChangeCallback
    : public impl::ScopedAResource<AIBinder_FrozenStateChangeCallback*,
                                   AIBinder_FrozenStateChangeCallback_delete, nullptr> {
  public:
    explicit ScopedAIBinder_FrozenStateChangeCallback(
            AIBinder_FrozenStateChangeCallback* callback = nullptr)
        : ScopedAResource(callback) {}
};

class ScopedAIBinder_Weak
    : public impl::ScopedAResource<AIBinder_Weak*, AIBinder_Weak_delete, nullptr> {
  public:
    explicit ScopedAIBinder_Weak(AIBinder_Weak* weak = nullptr) : ScopedAResource(weak) {}

    /// Null if the object is gone.
    SpAIBinder promote() const {
        return SpAIBinder(get() == nullptr ? nullptr : AIBinder_Weak_promote(get()));
    }
};

/// AIDL's `ParcelFileDescriptor`. -1 is null.
class ScopedFileDescriptor : public impl::ScopedAResource<int, internal::closeDescriptor, -1>,
                             public internal::ComparedByHandle<ScopedFileDescriptor> {
  public:
    ScopedFileDescriptor() : ScopedAResource(-1) {}
    explicit ScopedFileDescriptor(int fd) : ScopedAResource(fd) {}

    ScopedFileDescriptor dup() const { return ScopedFileDescriptor(::dup(get())); }
};

}  // namespace ndk
