// How dlc calls a functor in C++, so that no exception reaches it.

#ifndef DLC_FUNCTOR_HPP
#define DLC_FUNCTOR_HPP

#include <exception>
#include <string>

#include "../souffle/RamTypes.h"
#include "error.hpp"
#include "tables.h"

namespace souffle {
class RecordTable;
class SymbolTable;
}  // namespace souffle

namespace dlc::detail {

constexpr std::size_t most_arguments = 32;

// The base of both tables. They have no state but dlc's own, and so share its address.
class Table {
public:
    Table(const Table&) = delete;
    Table& operator=(const Table&) = delete;

    template <typename Kind>
    static Kind* at(const dlc_tables* tables) {
        return reinterpret_cast<Kind*>(const_cast<dlc_tables*>(tables));
    }

protected:
    ~Table() = default;

    void require(bool has_succeeded) const {
        if (!has_succeeded) throw Error(tables.error());
    }

    dlc_tables tables;
};

// Null, or the message of what `work` threw.
template <typename Work>
const char* caught(const Work& work) noexcept {
    static thread_local std::string message;
    try {
        try {
            work();
            return nullptr;
        } catch (const std::exception& error) {
            message = error.what();
            return message.c_str();
        }
    } catch (...) {
        return "it threw an exception";
    }
}

// Calls a stateful functor with `taken`, and then with the words that are `left`.
template <typename... Taken>
souffle::RamDomain call_stateful(void* functor, const dlc_tables* tables, const dlc_word* words,
                                 std::size_t left, Taken... taken) {
    using souffle::RecordTable, souffle::SymbolTable;
    if (left == 0) {
        using Function = souffle::RamDomain (*)(SymbolTable*, RecordTable*, Taken...);
        return reinterpret_cast<Function>(functor)(Table::at<SymbolTable>(tables),
                                                   Table::at<RecordTable>(tables), taken...);
    }
    if constexpr (sizeof...(Taken) < most_arguments) {
        return call_stateful(functor, tables, words + 1, left - 1, taken..., narrow(*words));
    }
    throw Error("it has more than " + std::to_string(most_arguments) + " parameters");
}

}  // namespace dlc::detail

#if RAM_DOMAIN_SIZE == 64
#define DLC_CALL_STATEFUL dlc_call_stateful_64
#else
#define DLC_CALL_STATEFUL dlc_call_stateful_32
#endif

// A dlc_functor whose data is a stateful functor. Every library that is built with these headers
// exports it, which is also how dlc tells such a library, and its word size.
extern "C" __attribute__((used, visibility("default"))) inline const char* DLC_CALL_STATEFUL(
    void* functor, const dlc_tables* tables, const dlc_word* arguments, std::size_t count,
    dlc_word* result) {
    using namespace dlc::detail;
    return caught([&] { *result = widen(call_stateful(functor, tables, arguments, count)); });
}

#endif
