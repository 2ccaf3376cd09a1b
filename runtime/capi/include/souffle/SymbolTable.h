// The numbers of symbols. This is dlc's stand-in for Soufflé's header of the same name.

#ifndef DLC_SOUFFLE_SYMBOL_TABLE_H
#define DLC_SOUFFLE_SYMBOL_TABLE_H

#include <iterator>
#include <memory>
#include <string>
#include <utility>

#include "../dlc/functor.hpp"
#include "RamTypes.h"

namespace souffle {

// Any number of threads may use it at once.
class SymbolTable : dlc::detail::Table {
public:
    // Goes through each text with its number, from the lowest.
    class iterator {
    public:
        using iterator_category = std::input_iterator_tag;
        using value_type = std::pair<const std::string, const std::size_t>;
        using difference_type = std::ptrdiff_t;
        using pointer = const value_type*;
        using reference = const value_type&;

        reference operator*() const { return *entry; }
        pointer operator->() const { return entry.get(); }

        iterator& operator++() { return *this = table->first_from(entry->second + 1); }
        iterator operator++(int) { return std::exchange(*this, std::next(*this)); }

        bool operator==(const iterator& other) const {
            return entry && other.entry ? entry->second == other->second : entry == other.entry;
        }
        bool operator!=(const iterator& other) const { return !(*this == other); }

    private:
        friend SymbolTable;
        const SymbolTable* table = nullptr;
        std::shared_ptr<value_type> entry;
    };
    using Iterator = iterator;

    iterator begin() const { return first_from(0); }
    iterator end() const { return {}; }

    // The number of a text, which is added if it is new.
    RamDomain encode(const std::string& text) {
        dlc_word symbol = 0;
        require(tables.encode(&tables, text.data(), text.size(), &symbol) == 0);
        return dlc::detail::narrow(symbol);
    }

    // The string lasts as long as the table.
    const std::string& decode(RamDomain symbol) const {
        const void* text = tables.copy(&tables, dlc::detail::widen(symbol), make<std::string>,
                                       destroy<std::string>);
        require(text != nullptr);
        return *static_cast<const std::string*>(text);
    }

    RamDomain unsafeEncode(const std::string& text) { return encode(text); }
    const std::string& unsafeDecode(RamDomain symbol) const { return decode(symbol); }

    bool weakContains(const std::string& text) const {
        dlc_word symbol = 0;
        return tables.find(&tables, text.data(), text.size(), &symbol) == 1;
    }

    // The number of a text, and whether it was absent when this was called.
    std::pair<RamDomain, bool> findOrInsert(const std::string& text) {
        const bool is_new = !weakContains(text);
        return {encode(text), is_new};
    }

    // dlc's own: the same as decode(), but the table keeps no string.
    std::string text(RamDomain symbol) const {
        std::size_t length = 0;
        const char* start = tables.decode(&tables, dlc::detail::widen(symbol), &length);
        require(start != nullptr);
        return {start, length};
    }

private:
    iterator first_from(dlc_word symbol) const {
        iterator found;
        if (tables.next_symbol(&tables, &symbol) == 1) {
            found.table = this;
            found.entry =
                std::make_shared<iterator::value_type>(text(dlc::detail::narrow(symbol)), symbol);
        }
        return found;
    }

    // Templates, so that libraries with different kinds of string have functions of their own.
    template <typename String>
    static void* make(const char* text, std::size_t length) noexcept {
        try {
            return new String(text, length);
        } catch (...) {
            return nullptr;
        }
    }

    template <typename String>
    static void destroy(void* text) noexcept {
        delete static_cast<String*>(text);
    }
};

}  // namespace souffle

#endif
