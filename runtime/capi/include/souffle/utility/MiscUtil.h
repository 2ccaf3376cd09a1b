// Small helpers. This is dlc's stand-in for Soufflé's header of the same name.

#ifndef DLC_SOUFFLE_MISC_UTIL_H
#define DLC_SOUFFLE_MISC_UTIL_H

// Code that was written for Soufflé counts on these too.
#include <algorithm>
#include <cassert>
#include <chrono>
#include <iostream>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <sstream>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "../../dlc/error.hpp"

namespace souffle {

template <typename Object>
using Own = std::unique_ptr<Object>;

template <typename Base, typename Object = Base, typename... Arguments>
Own<Base> mk(Arguments&&... arguments) {
    return std::make_unique<Object>(std::forward<Arguments>(arguments)...);
}

// Throws a message, in which each value takes the place of a conversion such as %d. From a functor,
// that ends the run with an error.
template <typename... Values>
[[noreturn]] void fatal(const char* format, const Values&... values) {
    std::ostringstream message;
    std::string rest = format;
    [[maybe_unused]] const auto write = [&](const auto& value) {
        const std::size_t start = rest.find('%');
        const std::size_t last = rest.find_first_of("cdefgiopsuxX", start);
        message << rest.substr(0, start) << value;
        rest.erase(0, last == std::string::npos ? last : last + 1);
    };
    (write(values), ...);
    throw dlc::Error(message.str() + rest);
}

}  // namespace souffle

#endif
