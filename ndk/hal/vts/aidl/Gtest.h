// The names of tests that run once for each instance. They are Android's, so a --gtest_filter works on both.
#pragma once

#include <gtest/gtest.h>

#include <cctype>
#include <string>

namespace android {

inline std::string PrintInstanceNameToString(const testing::TestParamInfo<std::string>& info) {
    std::string name = std::to_string(info.index) + "_";
    for (unsigned char letter : info.param) name += std::isalnum(letter) ? static_cast<char>(letter) : '_';
    return name;
}

}  // namespace android
