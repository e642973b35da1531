// The system properties of a run: a folder with one file for each. `softbinder hal` writes those of --prop.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace softbinder::properties {

std::optional<std::string> get(const std::string& name);

// Follows the rules of Android's init, and says on stderr why it refuses.
bool set(const std::string& name, const std::string& value);

std::vector<std::string> names();

}  // namespace softbinder::properties
