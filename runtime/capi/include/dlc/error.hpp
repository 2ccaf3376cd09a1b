// The exception that dlc's C++ headers throw.

#ifndef DLC_ERROR_HPP
#define DLC_ERROR_HPP

#include <stdexcept>

namespace dlc {

class __attribute__((visibility("default"))) Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

}  // namespace dlc

#endif
