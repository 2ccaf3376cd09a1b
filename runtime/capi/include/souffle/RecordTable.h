// The numbers of records. This is dlc's stand-in for Soufflé's header of the same name.

#ifndef DLC_SOUFFLE_RECORD_TABLE_H
#define DLC_SOUFFLE_RECORD_TABLE_H

#include <functional>
#include <initializer_list>

#include "../dlc/functor.hpp"
#include "RamTypes.h"

namespace souffle {

// A record is its fields, and `nil` is 0. A branch of a type whose branches all lack fields is its
// position among their sorted names. Any other is the record of that position and of a payload: its
// only field, or else the record of its fields. Any number of threads may use the table at once.
class RecordTable : dlc::detail::Table {
public:
    // Equal fields give equal numbers.
    RamDomain pack(const RamDomain* fields, std::size_t arity) {
        dlc_word record = 0;
        require(tables.pack(&tables, fields, arity, &record) == 0);
        return dlc::detail::narrow(record);
    }

    RamDomain pack(std::initializer_list<RamDomain> fields) {
        return pack(fields.begin(), fields.size());
    }

    // The fields last as long as the table.
    const RamDomain* unpack(RamDomain record, std::size_t arity) const {
        const void* fields = tables.unpack(&tables, dlc::detail::widen(record), arity);
        require(fields != nullptr);
        return static_cast<const RamDomain*>(fields);
    }
};

template <std::size_t Arity>
RamDomain pack(RecordTable& table, const Tuple<RamDomain, Arity>& fields) {
    return table.pack(fields.data(), Arity);
}

inline RamDomain pack(RecordTable& table, std::initializer_list<RamDomain> fields) {
    return table.pack(fields);
}

}  // namespace souffle

#endif
