// AIDL's `android.os.PersistableBundle`: values of a few types, by key.

#pragma once

#include <android/binder_auto_utils.h>
#include <android/persistable_bundle.h>

#include <algorithm>
#include <deque>
#include <memory>
#include <set>
#include <sstream>
#include <string>
#include <vector>

#ifndef API_LEVEL_AT_LEAST
#define API_LEVEL_AT_LEAST(level) (true)
#endif

namespace aidl::android::os {

/// A `get` is false, and leaves its result alone, if the key has no value of that type.
class PersistableBundle {
  public:
    PersistableBundle() noexcept : bundle_(APersistableBundle_new()) {}
    /// Takes `bundle` over.
    PersistableBundle(APersistableBundle* bundle) noexcept : bundle_(bundle) {}
    PersistableBundle(const PersistableBundle& other) { *this = other; }
    PersistableBundle(PersistableBundle&&) = default;
    PersistableBundle& operator=(PersistableBundle&&) = default;

    PersistableBundle& operator=(const PersistableBundle& other) {
        reset(other ? APersistableBundle_dup(other.get()) : nullptr);
        return *this;
    }

    /// False after `reset()`, `release()` or a move.
    explicit operator bool() const noexcept { return get() != nullptr; }
    APersistableBundle* get() const { return bundle_.get(); }
    void reset(APersistableBundle* bundle = nullptr) noexcept { bundle_.set(bundle); }
    [[nodiscard]] APersistableBundle* release() noexcept { return bundle_.release(); }

    binder_status_t readFromParcel(const AParcel* parcel) {
        reset();
        return APersistableBundle_readFromParcel(parcel, bundle_.getR());
    }
    binder_status_t writeToParcel(AParcel* parcel) const {
        return *this ? APersistableBundle_writeToParcel(get(), parcel) : STATUS_BAD_VALUE;
    }

    /// Compares the contents. As on Android, the operators compare addresses.
    bool deepEquals(const PersistableBundle& other) const {
        return APersistableBundle_isEqual(get(), other.get());
    }
    bool operator==(const PersistableBundle& other) const { return get() == other.get(); }
    bool operator<(const PersistableBundle& other) const {
        return std::less<>()(get(), other.get());
    }
    bool operator!=(const PersistableBundle& other) const { return !(*this == other); }
    bool operator>(const PersistableBundle& other) const { return other < *this; }
    bool operator<=(const PersistableBundle& other) const { return !(other < *this); }
    bool operator>=(const PersistableBundle& other) const { return !(*this < other); }

    std::string toString() const {
        if (!*this) return "<PersistableBundle: Invalid>";
        return "<PersistableBundle: size: " + std::to_string(size()) + " >";
    }

    int32_t size() const { return APersistableBundle_size(get()); }
    /// Gives the number of values that it removed.
    int32_t erase(const std::string& key) { return APersistableBundle_erase(get(), key.c_str()); }

    void putBoolean(const std::string& key, bool value) {
        APersistableBundle_putBoolean(get(), key.c_str(), value);
    }
    void putInt(const std::string& key, int32_t value) {
        APersistableBundle_putInt(get(), key.c_str(), value);
    }
    void putLong(const std::string& key, int64_t value) {
        APersistableBundle_putLong(get(), key.c_str(), value);
    }
    void putDouble(const std::string& key, double value) {
        APersistableBundle_putDouble(get(), key.c_str(), value);
    }
    void putString(const std::string& key, const std::string& value) {
        APersistableBundle_putString(get(), key.c_str(), value.c_str());
    }
    void putPersistableBundle(const std::string& key, const PersistableBundle& value) {
        APersistableBundle_putPersistableBundle(get(), key.c_str(), value.get());
    }
    void putBooleanVector(const std::string& key, const std::vector<bool>& values) {
        const auto unpacked = std::make_unique<bool[]>(values.size());
        std::copy(values.begin(), values.end(), unpacked.get());
        APersistableBundle_putBooleanVector(get(), key.c_str(), unpacked.get(), count(values));
    }
    void putByteVector(const std::string& key, const std::vector<uint8_t>& values) {
        APersistableBundle_putByteVector(get(), key.c_str(), values.data(), count(values));
    }
    void putIntVector(const std::string& key, const std::vector<int32_t>& values) {
        APersistableBundle_putIntVector(get(), key.c_str(), values.data(), count(values));
    }
    void putLongVector(const std::string& key, const std::vector<int64_t>& values) {
        APersistableBundle_putLongVector(get(), key.c_str(), values.data(), count(values));
    }
    void putDoubleVector(const std::string& key, const std::vector<double>& values) {
        APersistableBundle_putDoubleVector(get(), key.c_str(), values.data(), count(values));
    }
    void putStringVector(const std::string& key, const std::vector<std::string>& values) {
        std::vector<const char*> texts;
        for (const std::string& value : values) texts.push_back(value.c_str());
        APersistableBundle_putStringVector(get(), key.c_str(), texts.data(), count(texts));
    }

    bool getBoolean(const std::string& key, bool* value) const {
        return APersistableBundle_getBoolean(get(), key.c_str(), value);
    }
    bool getInt(const std::string& key, int32_t* value) const {
        return APersistableBundle_getInt(get(), key.c_str(), value);
    }
    bool getLong(const std::string& key, int64_t* value) const {
        return APersistableBundle_getLong(get(), key.c_str(), value);
    }
    bool getDouble(const std::string& key, double* value) const {
        return APersistableBundle_getDouble(get(), key.c_str(), value);
    }
    bool getString(const std::string& key, std::string* value) const {
        Texts texts;
        char* text = nullptr;
        const bool isFound =
                APersistableBundle_getString(get(), key.c_str(), &text, allocate, &texts) >= 0;
        if (isFound) *value = text;
        return isFound;
    }
    bool getPersistableBundle(const std::string& key, PersistableBundle* value) const {
        APersistableBundle* found = nullptr;
        const bool isFound = APersistableBundle_getPersistableBundle(get(), key.c_str(), &found);
        if (isFound) value->reset(found);
        return isFound;
    }
    bool getBooleanVector(const std::string& key, std::vector<bool>* values) const {
        return getNumbers(APersistableBundle_getBooleanVector, key, values);
    }
    bool getByteVector(const std::string& key, std::vector<uint8_t>* values) const {
        return getNumbers(APersistableBundle_getByteVector, key, values);
    }
    bool getIntVector(const std::string& key, std::vector<int32_t>* values) const {
        return getNumbers(APersistableBundle_getIntVector, key, values);
    }
    bool getLongVector(const std::string& key, std::vector<int64_t>* values) const {
        return getNumbers(APersistableBundle_getLongVector, key, values);
    }
    bool getDoubleVector(const std::string& key, std::vector<double>* values) const {
        return getNumbers(APersistableBundle_getDoubleVector, key, values);
    }
    bool getStringVector(const std::string& key, std::vector<std::string>* values) const {
        Texts texts;
        return fetch<char*>(values, [&](char** buffer, int32_t bytes) {
            return APersistableBundle_getStringVector(get(), key.c_str(), buffer, bytes, allocate,
                                                      &texts);
        });
    }

    using Keys = std::set<std::string>;
    Keys getBooleanKeys() const { return keys(APersistableBundle_getBooleanKeys); }
    Keys getIntKeys() const { return keys(APersistableBundle_getIntKeys); }
    Keys getLongKeys() const { return keys(APersistableBundle_getLongKeys); }
    Keys getDoubleKeys() const { return keys(APersistableBundle_getDoubleKeys); }
    Keys getStringKeys() const { return keys(APersistableBundle_getStringKeys); }
    Keys getBooleanVectorKeys() const { return keys(APersistableBundle_getBooleanVectorKeys); }
    Keys getByteVectorKeys() const { return keys(APersistableBundle_getByteVectorKeys); }
    Keys getIntVectorKeys() const { return keys(APersistableBundle_getIntVectorKeys); }
    Keys getLongVectorKeys() const { return keys(APersistableBundle_getLongVectorKeys); }
    Keys getDoubleVectorKeys() const { return keys(APersistableBundle_getDoubleVectorKeys); }
    Keys getStringVectorKeys() const { return keys(APersistableBundle_getStringVectorKeys); }
    Keys getPersistableBundleKeys() const {
        return keys(APersistableBundle_getPersistableBundleKeys);
    }

  private:
    /// The strings that a C function has handed out. A deque never moves them.
    using Texts = std::deque<std::string>;

    static char* allocate(int32_t size, void* texts) {
        return static_cast<Texts*>(texts)->emplace_back(static_cast<size_t>(size), '\0').data();
    }

    template <typename T>
    static int32_t count(const std::vector<T>& values) {
        return static_cast<int32_t>(values.size());
    }

    /// Calls `fill` once for the size in bytes, and again with a buffer of that size.
    template <typename Element, typename Container, typename Fill>
    static bool fetch(Container* values, Fill fill) {
        const int32_t bytes = fill(nullptr, 0);
        if (bytes < 0) return false;
        const size_t length = static_cast<size_t>(bytes) / sizeof(Element);
        const auto buffer = std::make_unique<Element[]>(length);
        if (fill(buffer.get(), bytes) < 0) return false;
        *values = Container(buffer.get(), buffer.get() + length);
        return true;
    }

    template <typename Getter, typename T>
    bool getNumbers(Getter getter, const std::string& key, std::vector<T>* values) const {
        return fetch<T>(values, [&](T* buffer, int32_t bytes) {
            return getter(get(), key.c_str(), buffer, bytes);
        });
    }

    Keys keys(decltype(&APersistableBundle_getIntKeys) getter) const {
        Keys found;
        Texts texts;
        fetch<char*>(&found, [&](char** buffer, int32_t bytes) {
            return getter(get(), buffer, bytes, allocate, &texts);
        });
        return found;
    }

    ::ndk::impl::ScopedAResource<APersistableBundle*, APersistableBundle_delete, nullptr> bundle_;
};

}  // namespace aidl::android::os
