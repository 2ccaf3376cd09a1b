// The types of Datalog's values. This is dlc's stand-in for Soufflé's header of the same name.

#ifndef DLC_SOUFFLE_RAM_TYPES_H
#define DLC_SOUFFLE_RAM_TYPES_H

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iostream>
#include <limits>
#include <type_traits>

#include "../dlc/config.h"
#include "../dlc/tables.h"

#ifndef RAM_DOMAIN_SIZE
#define RAM_DOMAIN_SIZE DLC_WORD_SIZE
#endif

namespace souffle {

static_assert(RAM_DOMAIN_SIZE == 32 || RAM_DOMAIN_SIZE == 64, "a word has 32 or 64 bits");

using RamSigned = std::conditional_t<RAM_DOMAIN_SIZE == 64, std::int64_t, std::int32_t>;
using RamUnsigned = std::make_unsigned_t<RamSigned>;
using RamFloat = std::conditional_t<RAM_DOMAIN_SIZE == 64, double, float>;

// A value of any type: its bits, or its number in a table.
using RamDomain = RamSigned;

template <typename Item, std::size_t Count>
using Tuple = std::array<Item, Count>;

inline constexpr auto MIN_RAM_SIGNED = std::numeric_limits<RamSigned>::lowest();
inline constexpr auto MAX_RAM_SIGNED = std::numeric_limits<RamSigned>::max();
inline constexpr auto MIN_RAM_UNSIGNED = std::numeric_limits<RamUnsigned>::lowest();
inline constexpr auto MAX_RAM_UNSIGNED = std::numeric_limits<RamUnsigned>::max();
inline constexpr auto MIN_RAM_FLOAT = std::numeric_limits<RamFloat>::lowest();
inline constexpr auto MAX_RAM_FLOAT = std::numeric_limits<RamFloat>::max();

// The same bits as another of these types.
template <typename Wanted = RamDomain, typename Given>
Wanted ramBitCast(Given given) {
    static_assert(std::is_arithmetic_v<Given> && std::is_arithmetic_v<Wanted> &&
                      sizeof(Given) == sizeof(RamDomain) && sizeof(Wanted) == sizeof(RamDomain),
                  "ramBitCast takes and gives numbers of RAM_DOMAIN_SIZE bits");
    Wanted wanted{};
    std::memcpy(&wanted, &given, sizeof(RamDomain));
    return wanted;
}

}  // namespace souffle

namespace dlc::detail {

inline dlc_word widen(souffle::RamDomain value) { return static_cast<souffle::RamUnsigned>(value); }

template <typename Value = souffle::RamDomain>
Value narrow(dlc_word word) {
    return souffle::ramBitCast<Value>(static_cast<souffle::RamUnsigned>(word));
}

}  // namespace dlc::detail

#endif
