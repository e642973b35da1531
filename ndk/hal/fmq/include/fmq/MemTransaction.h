// Messages in place, in a queue's ring. Use them as AidlMessageQueue's MemRegion and MemTransaction.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>

namespace softbinder::fmq {

/** Messages that lie side by side. */
template <typename T>
class Region {
  public:
    Region() = default;
    Region(T* address, size_t length) : address_(address), length_(length) {}

    T* getAddress() const { return address_; }
    size_t getLength() const { return length_; }
    size_t getLengthInBytes() const { return length_ * sizeof(T); }

  private:
    T* address_ = nullptr;
    size_t length_ = 0;
};

/** The messages of one read or write. The second region is empty unless they wrap around the ring's end. */
template <typename T>
class Transaction {
  public:
    Transaction() = default;
    Transaction(const Region<T>& first, const Region<T>& second) : first_(first), second_(second) {}

    const Region<T>& getFirstRegion() const { return first_; }
    const Region<T>& getSecondRegion() const { return second_; }

    /** Null past the last message. */
    T* getSlot(size_t index) const {
        if (index >= length()) return nullptr;
        return index < first_.getLength() ? first_.getAddress() + index
                                          : second_.getAddress() + (index - first_.getLength());
    }

    /** Copies `data` into the slots from `start` on. False if there are fewer than `count`. */
    bool copyTo(const T* data, size_t start, size_t count = 1) const {
        return data && each_run(start, count, [&](T* slots, size_t done, size_t run) {
                   std::memcpy(static_cast<void*>(slots), data + done, run * sizeof(T));
               });
    }

    /** Copies the slots from `start` on into `data`. False if there are fewer than `count`. */
    bool copyFrom(T* data, size_t start, size_t count = 1) const {
        return data && each_run(start, count, [&](const T* slots, size_t done, size_t run) {
                   std::memcpy(static_cast<void*>(data + done), slots, run * sizeof(T));
               });
    }

  private:
    size_t length() const { return first_.getLength() + second_.getLength(); }

    template <typename Copy>
    bool each_run(size_t start, size_t count, Copy copy) const {
        if (start > length() || count > length() - start) return false;
        const size_t in_first = std::min(count, first_.getLength() - std::min(start, first_.getLength()));
        if (in_first > 0) copy(getSlot(start), 0, in_first);
        if (in_first < count) copy(getSlot(start + in_first), in_first, count - in_first);
        return true;
    }

    Region<T> first_;
    Region<T> second_;
};

}  // namespace softbinder::fmq
