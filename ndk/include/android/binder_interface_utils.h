// The base classes of generated interfaces, of their services and of their proxies.

#pragma once

#include <android/binder_auto_utils.h>
#include <android/binder_ibinder.h>
#include <android/binder_shell.h>

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>

// Code written for a device tests for features with these.
#define HAS_BINDER_SHELL_COMMAND
#ifndef API_LEVEL_AT_LEAST
#define API_LEVEL_AT_LEAST(level) (true)
#endif

namespace ndk {

/// An object that is owned by `std::shared_ptr`s, and can give out more of them.
class SharedRefBase {
  public:
    SharedRefBase() = default;

    virtual ~SharedRefBase() {
        if (self_.expired()) return;
        std::fputs("an ndk::SharedRefBase was destroyed while it was in use: "
                   "create it with ndk::SharedRefBase::make<T>(), and never delete it\n",
                   stderr);
        std::abort();
    }

    /// The only way to create one.
    template <typename T, typename... Arguments>
    static std::shared_ptr<T> make(Arguments&&... arguments) {
        T* object = ::new T(std::forward<Arguments>(arguments)...);
        return std::shared_ptr<T>(static_cast<SharedRefBase*>(object)->ref(), object);
    }

    static void* operator new(std::size_t) = delete;  // Use ndk::SharedRefBase::make<T>().

    /// Another owner, or null once the destructor has begun.
    std::shared_ptr<SharedRefBase> ref() {
        // The first owner is made here and not in `make`, since a constructor may ask for one.
        std::shared_ptr<SharedRefBase> first;
        std::call_once(adoption_, [&] {
            first.reset(this);
            self_ = first;
        });
        return self_.lock();
    }

    template <typename Derived>
    std::shared_ptr<Derived> ref() {
        return std::static_pointer_cast<Derived>(ref());
    }

  private:
    std::once_flag adoption_;
    std::weak_ptr<SharedRefBase> self_;
};

/// What every AIDL interface has.
class ICInterface : public SharedRefBase {
  public:
    virtual SpAIBinder asBinder() = 0;
    virtual bool isRemote() = 0;

    /// Override it to describe the service's state on `fd`.
    virtual binder_status_t dump(int /*fd*/, const char** /*args*/, uint32_t /*numArgs*/) {
        return STATUS_OK;
    }

    /// Override it to take commands from a shell.
    virtual binder_status_t handleShellCommand(int /*in*/, int /*out*/, int /*err*/,
                                               const char** /*argv*/, uint32_t /*argc*/) {
        return STATUS_OK;
    }

    /// The service behind an object of a class from `defineClass`, or null for a remote object.
    /// It checks no type, so prefer `IFoo::fromBinder`.
    static std::shared_ptr<ICInterface> asInterface(AIBinder* binder) {
        void* owner = binder == nullptr ? nullptr : AIBinder_getUserData(binder);
        return owner == nullptr ? nullptr : *static_cast<std::shared_ptr<ICInterface>*>(owner);
    }

    /// A class for `AIBinder_new(clazz, ICInterface*)`. Each object keeps its service alive.
    static AIBinder_Class* defineClass(const char* descriptor,
                                       AIBinder_Class_onTransact onTransact) {
        using Owner = std::shared_ptr<ICInterface>;
        const auto create = [](void* service) -> void* {
            return new Owner(static_cast<ICInterface*>(service)->ref<ICInterface>());
        };
        const auto destroy = [](void* owner) { delete static_cast<Owner*>(owner); };
        const auto onDump = [](AIBinder* binder, int fd, const char** args, uint32_t count) {
            return asInterface(binder)->dump(fd, args, count);
        };
        const auto onShellCommand = [](AIBinder* binder, int in, int out, int err,
                                       const char** args, uint32_t count) {
            return asInterface(binder)->handleShellCommand(in, out, err, args, count);
        };
        AIBinder_Class* clazz = AIBinder_Class_define(descriptor, create, destroy, onTransact);
        if (clazz != nullptr) {
            AIBinder_Class_setOnDump(clazz, onDump);
            AIBinder_Class_setHandleShellCommand(clazz, onShellCommand);
        }
        return clazz;
    }

    /// The same, with the names for `AIBinder_Class_getFunctionName`, or null.
    static AIBinder_Class* defineClass(const char* descriptor, AIBinder_Class_onTransact onTransact,
                                       const char* const* names, size_t count) {
        AIBinder_Class* clazz = defineClass(descriptor, onTransact);
        if (clazz != nullptr && names != nullptr) {
            AIBinder_Class_setTransactionCodeToFunctionNameMap(clazz, names, count);
        }
        return clazz;
    }
};

/// The base of a service.
template <typename Interface>
class BnCInterface : public Interface {
  public:
    /// The same object for as long as anybody holds it.
    SpAIBinder asBinder() final {
        const std::lock_guard<std::mutex> lock(binder_mutex_);
        SpAIBinder binder = weak_binder_.promote();
        if (binder == nullptr) {
            binder = createBinder();
            weak_binder_.set(AIBinder_Weak_new(binder.get()));
        }
        return binder;
    }

    bool isRemote() final { return false; }

    /// The name of a HAL's instance, as in `com.example.IFoo/default`.
    static std::string makeServiceName(std::string_view instance) {
        return std::string(Interface::descriptor).append("/").append(instance);
    }

  protected:
    /// Override it to set the new object up. Only `asBinder` may call it.
    virtual SpAIBinder createBinder() = 0;

  private:
    std::mutex binder_mutex_;
    // Weak, because the object owns the service.
    ScopedAIBinder_Weak weak_binder_;
};

/// The base of a proxy.
template <typename Interface>
class BpCInterface : public Interface {
  public:
    explicit BpCInterface(const SpAIBinder& binder) : binder_(binder) {}

    SpAIBinder asBinder() final { return binder_; }
    const SpAIBinder& asBinderReference() { return binder_; }
    bool isRemote() final { return AIBinder_isRemote(binder_.get()); }

    // An interface may have a method of its own with this name.
    using Interface::dump;
    binder_status_t dump(int fd, const char** args, uint32_t numArgs) override {
        return AIBinder_dump(binder_.get(), fd, args, numArgs);
    }

  private:
    const SpAIBinder binder_;
};

namespace internal {
void isSharedRefBase(const SharedRefBase*);
}  // namespace internal

}  // namespace ndk

// `std::make_shared` gets past the deleted `operator new`, and its object would be freed twice.
// This overload makes such a call fail to compile, as it does for a device.
namespace std {
template <typename T, typename... Arguments,
          typename = decltype(::ndk::internal::isSharedRefBase(static_cast<T*>(nullptr)))>
shared_ptr<T> make_shared(Arguments&&...) = delete;  // Use ndk::SharedRefBase::make<T>().
}  // namespace std
