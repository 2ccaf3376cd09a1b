// souffle::Relation and souffle::tuple, which <souffle/SouffleInterface.h> includes.

#ifndef DLC_RELATION_HPP
#define DLC_RELATION_HPP

#include <algorithm>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "../souffle/SymbolTable.h"
#include "dlc.h"

namespace dlc::detail {

// Passes on the result of a call of the C API, unless that has failed.
template <typename Result>
Result checked(Result result) {
    if constexpr (std::is_pointer_v<Result>) {
        if (result != nullptr) return result;
    } else {
        if (result >= 0) return result;
    }
    throw Error(dlc_error());
}

}  // namespace dlc::detail

namespace souffle {

class tuple;

// A set of rows. It belongs to its program, and lasts as long.
class Relation {
public:
    using arity_type = std::size_t;
    class iterator;

    Relation(dlc_instance* owner, const dlc_relation* described)
        : instance(owner), description(described) {}
    Relation(const Relation&) = delete;
    Relation& operator=(const Relation&) = delete;

    std::string getName() const { return description->name; }
    arity_type getArity() const { return description->arity; }
    arity_type getPrimaryArity() const { return getArity(); }
    arity_type getAuxiliaryArity() const { return 0; }

    const char* getAttrName(std::size_t column) const {
        return description->column_names[existing(column)];
    }

    // A letter, a colon and the declared type, as in "s:Node".
    const char* getAttrType(std::size_t column) const {
        return description->column_types[existing(column)];
    }

    // The types, as in "<s:Node,i:number>".
    std::string getSignature() const {
        std::string types;
        for (std::size_t column = 0; column < getArity(); ++column) {
            types.append(column == 0 ? "" : ",").append(getAttrType(column));
        }
        return "<" + types + ">";
    }

    SymbolTable& getSymbolTable() const {
        return *dlc::detail::Table::at<SymbolTable>(dlc_tables_of(instance));
    }

    void insert(const tuple& row) {
        dlc::detail::checked(dlc_insert(instance, description, words(row).data(), getArity()));
    }

    bool contains(const tuple& row) const {
        const int found = dlc_contains(instance, description, words(row).data(), getArity());
        return dlc::detail::checked(found) == 1;
    }

    std::size_t size() const {
        return static_cast<std::size_t>(dlc::detail::checked(dlc_size(instance, description)));
    }

    void purge() { dlc::detail::checked(dlc_purge(instance, description)); }

    // The rows that it has now, in the order of their values.
    iterator begin() const;
    iterator end() const;

private:
    friend class SouffleProgram;

    std::size_t existing(std::size_t column) const {
        if (column < getArity()) return column;
        throw dlc::Error("`" + getName() + "` has arity " + std::to_string(getArity()) +
                         ", and no column " + std::to_string(column + 1));
    }

    std::vector<dlc_word> words(const tuple& row) const;

    dlc_instance* instance;
    const dlc_relation* description;
};

// A row of one relation. << and >> go through its columns from the left, and check their types.
class tuple {
public:
    tuple(const Relation* owner) : relation(owner) {
        if (owner == nullptr) throw dlc::Error("a tuple needs a relation, and was given null");
        values.resize(owner->getArity());
        data = values.data();
    }

    tuple(const Relation* owner, std::initializer_list<RamDomain> given) : tuple(owner) {
        for (const RamDomain value : given) put(value, "iufsr+", "a word");
        require_whole();
    }

    tuple(const tuple& other) : tuple(other.relation) { *this = other; }

    tuple& operator=(const tuple& other) {
        if (this != &other) {
            relation = other.relation;
            values = other.values;
            next = other.next;
            filled = other.filled;
            data = values.data();
        }
        return *this;
    }

    const Relation& getRelation() const { return *relation; }
    Relation::arity_type size() const { return values.size(); }

    // Has << and >> start again at the first column.
    void rewind() { next = 0; }

    const RamDomain& operator[](std::size_t column) const { return values[existing(column)]; }

    RamDomain& operator[](std::size_t column) {
        RamDomain& value = values[existing(column)];
        filled = size();
        return value;
    }

    std::vector<RamDomain>::iterator begin() {
        filled = size();
        return values.begin();
    }
    std::vector<RamDomain>::iterator end() { return values.end(); }

    tuple& operator<<(const std::string& text) {
        return put(relation->getSymbolTable().encode(text), "s", "a string");
    }
    tuple& operator<<(RamSigned value) { return put(value, "ir+", "a RamSigned"); }
    tuple& operator<<(RamUnsigned value) { return put(ramBitCast(value), "u", "a RamUnsigned"); }
    tuple& operator<<(RamFloat value) { return put(ramBitCast(value), "f", "a RamFloat"); }

    tuple& operator>>(std::string& text) {
        text = relation->getSymbolTable().text(step("s", "a string"));
        return *this;
    }
    tuple& operator>>(RamSigned& value) { return take(value, "ir+", "a RamSigned"); }
    tuple& operator>>(RamUnsigned& value) { return take(value, "u", "a RamUnsigned"); }
    tuple& operator>>(RamFloat& value) { return take(value, "f", "a RamFloat"); }

    // The words of all columns.
    const RamDomain* data = nullptr;

private:
    friend Relation;

    std::size_t existing(std::size_t column) const {
        relation->getAttrName(column);
        return column;
    }

    // The next column, whose type must start with one of `kinds`.
    RamDomain& step(std::string_view kinds, const char* given) {
        const char* type = relation->getAttrType(next);
        if (kinds.find(type[0]) == std::string_view::npos) {
            throw dlc::Error("the column `" + std::string(relation->getAttrName(next)) + "` of `" +
                             relation->getName() + "` has the type `" + (type + 2) +
                             "`, which is not " + given);
        }
        return values[next++];
    }

    tuple& put(RamDomain value, std::string_view kinds, const char* given) {
        step(kinds, given) = value;
        filled = std::max(filled, next);
        return *this;
    }

    template <typename Value>
    tuple& take(Value& value, std::string_view kinds, const char* given) {
        value = ramBitCast<Value>(step(kinds, given));
        return *this;
    }

    void require_whole() const {
        if (filled == size()) return;
        throw dlc::Error("`" + relation->getName() + "` has arity " + std::to_string(size()) +
                         ", and the tuple was given only " + std::to_string(filled));
    }

    const Relation* relation;
    std::vector<RamDomain> values;
    std::size_t next = 0;
    // How many columns may have been written.
    std::size_t filled = 0;
};

class Relation::iterator {
public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = tuple;
    using difference_type = std::ptrdiff_t;
    using pointer = tuple*;
    using reference = tuple&;

    iterator() = default;

    // The tuple is the iterator's own, and is filled and rewound each time.
    tuple& operator*() const {
        if (!row || left == 0) throw dlc::Error("an iterator is past the last row");
        const std::size_t arity = row->size();
        if (left > batch_left || left + batch_rows <= batch_left) fetch(arity);
        const dlc_word* start = batch.data() + (batch_left - left) * arity;
        std::transform(start, start + arity, row->begin(), dlc::detail::narrow<>);
        row->rewind();
        return *row;
    }
    tuple* operator->() const { return &**this; }

    iterator& operator++() {
        left -= left > 0 ? 1 : 0;
        return *this;
    }
    iterator operator++(int) {
        iterator earlier = *this;
        ++*this;
        return earlier;
    }

    bool operator==(const iterator& other) const { return left == other.left; }
    bool operator!=(const iterator& other) const { return left != other.left; }

private:
    friend Relation;
    static constexpr std::size_t batch_rows = 64;

    void fetch(std::size_t arity) const {
        const std::size_t start = dlc_rows_count(rows.get()) - left;
        const std::size_t count = std::min(left, batch_rows);
        batch.resize(count * arity);
        dlc::detail::checked(dlc_rows_read(rows.get(), start, count, batch.data()));
        batch_left = left;
    }

    std::shared_ptr<dlc_rows> rows;
    // The rows from this one to the end.
    std::size_t left = 0;
    // Some rows, and what `left` is at the first of them.
    mutable std::vector<dlc_word> batch;
    mutable std::size_t batch_left = 0;
    mutable std::optional<tuple> row;
};

inline Relation::iterator Relation::begin() const {
    iterator first;
    first.rows.reset(dlc::detail::checked(dlc_rows_of(instance, description)), dlc_rows_free);
    first.left = dlc_rows_count(first.rows.get());
    first.row.emplace(this);
    return first;
}

inline Relation::iterator Relation::end() const { return {}; }

inline std::vector<dlc_word> Relation::words(const tuple& row) const {
    if (row.relation != this) {
        throw dlc::Error("a tuple of `" + row.relation->getName() +
                         "` was given to another relation, `" + getName() + "`");
    }
    row.require_whole();
    std::vector<dlc_word> widened(getArity());
    std::transform(row.values.begin(), row.values.end(), widened.begin(), dlc::detail::widen);
    return widened;
}

}  // namespace souffle

#endif
