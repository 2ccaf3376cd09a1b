// Runs a program that `-g` has generated. This is dlc's stand-in for Soufflé's header of the same
// name. Link with -ldlc. Whatever fails throws dlc::Error, and changes no relation.

#ifndef DLC_SOUFFLE_INTERFACE_H
#define DLC_SOUFFLE_INTERFACE_H

#include <cctype>
#include <cstdio>
#include <deque>
#include <regex>
#include <tuple>

#include "../dlc/relation.hpp"
#include "SouffleFunctor.h"
#include "utility/MiscUtil.h"

namespace souffle {

// One instance of a program, with rows of its own. Instances may run on different threads.
class SouffleProgram {
public:
    SouffleProgram(const SouffleProgram&) = delete;
    SouffleProgram& operator=(const SouffleProgram&) = delete;
    virtual ~SouffleProgram() = default;

    // Null unless it is an input, an output, or a relation that lies between them.
    Relation* getRelation(const std::string& name) const {
        const auto found = by_name.find(name);
        return found == by_name.end() ? nullptr : found->second;
    }

    std::optional<std::size_t> getRelationSize(const std::string& name) const {
        const Relation* relation = getRelation(name);
        return relation != nullptr ? std::optional(relation->size()) : std::nullopt;
    }

    std::optional<std::string> getRelationName(const std::string& name) const {
        return getRelation(name) != nullptr ? std::optional(name) : std::nullopt;
    }

    std::vector<Relation*> getInputRelations() const { return inputs; }
    std::vector<Relation*> getOutputRelations() const { return outputs; }
    std::vector<Relation*> getInternalRelations() const { return internals; }
    std::vector<Relation*> getAllRelations() const { return all; }

    void purgeInputRelations() { purge(inputs); }
    void purgeOutputRelations() { purge(outputs); }
    void purgeInternalRelations() { purge(internals); }

    SymbolTable& getSymbolTable() { return table<SymbolTable>(); }
    RecordTable& getRecordTable() { return table<RecordTable>(); }

    template <typename... Values>
    void insert(const std::tuple<Values...>& values, Relation* relation) {
        const tuple row = row_of(values, relation);
        relation->insert(row);
    }

    template <typename... Values>
    bool contains(const std::tuple<Values...>& values, Relation* relation) {
        const tuple row = row_of(values, relation);
        return relation->contains(row);
    }

    // It is 1 at first, and 0 means one for each core.
    void setNumThreads(std::size_t count) {
        dlc::detail::checked(dlc_set_threads(handle(), count));
        threads = count;
    }
    std::size_t getNumThreads() const { return threads; }

    // An empty name is the folder that -F or -D gave when the program was generated.
    void loadAll(const std::string& folder = "") {
        dlc::detail::checked(dlc_load(handle(), folder.c_str()));
    }

    void printAll(const std::string& folder = "") {
        flush();
        dlc::detail::checked(dlc_save(handle(), folder.c_str()));
    }

    // Adds what the rules derive from the rows that are there, and keeps every relation.
    void run() { runAll("", "", false, false); }

    // With `prunes`, only the outputs have rows afterwards.
    void runAll(const std::string& facts = "", const std::string& results = "",
                bool uses_files = false, bool prunes = true) {
        if (uses_files) loadAll(facts);
        dlc::detail::checked(dlc_run(handle(), !prunes));
        if (uses_files) printAll(results);
    }

    // Each run says for itself what it wants, as in Soufflé.
    void setPerformIO(bool) {}
    void setPruneImdtRels(bool) {}

    void dumpInputs() { dump(inputs); }
    void dumpOutputs() { dump(outputs); }

    // dlc's own: the same instance in the C API.
    dlc_instance* handle() const { return instance.get(); }

protected:
    explicit SouffleProgram(std::string_view image)
        : instance(dlc::detail::checked(dlc_new(image.data(), image.size())), dlc_free) {
        while (const dlc_relation* described = dlc_relation_at(handle(), all.size())) {
            Relation* relation = &relations.emplace_back(handle(), described);
            by_name.emplace(described->name, relation);
            all.push_back(relation);
            if (described->is_input) inputs.push_back(relation);
            if (described->is_output) outputs.push_back(relation);
            if (!described->is_input && !described->is_output) internals.push_back(relation);
        }
    }

private:
    template <typename Kind>
    Kind& table() const {
        return *dlc::detail::Table::at<Kind>(dlc_tables_of(handle()));
    }

    template <typename Values>
    static tuple row_of(const Values& values, const Relation* relation) {
        tuple row(relation);
        std::apply([&](const auto&... value) { (void(row << value), ...); }, values);
        return row;
    }

    static void purge(const std::vector<Relation*>& chosen) {
        for (Relation* relation : chosen) relation->purge();
    }

    // dlc writes past the buffers of C and C++.
    static void flush() {
        std::cout.flush();
        static_cast<void>(std::fflush(stdout));
    }

    void dump(const std::vector<Relation*>& chosen) const {
        flush();
        for (Relation* it : chosen) dlc::detail::checked(dlc_print(handle(), it->description));
    }

    std::unique_ptr<dlc_instance, void (*)(dlc_instance*)> instance;
    std::deque<Relation> relations;
    std::map<std::string, Relation*> by_name;
    std::vector<Relation*> all, inputs, outputs, internals;
    std::size_t threads = 1;
};

// Each generated source has one, which makes its program known before main() starts.
class __attribute__((visibility("default"))) ProgramFactory {
public:
    ProgramFactory(const std::string& program, int word_size, SouffleProgram* (*maker)())
        : entry(registry().emplace(program, this)), bits(word_size), make(maker) {}
    ProgramFactory(const ProgramFactory&) = delete;
    ProgramFactory& operator=(const ProgramFactory&) = delete;
    ~ProgramFactory() { registry().erase(entry); }

    // A program's name is that of its generated file or folder, without the extension. The result
    // is the caller's to delete, or null if no such program is linked in.
    static SouffleProgram* newInstance(std::string name, int callers_bits = RAM_DOMAIN_SIZE) {
        for (char& letter : name) {
            const auto byte = static_cast<unsigned char>(letter);
            if ((&letter == name.data() ? std::isalpha(byte) : std::isalnum(byte)) == 0)
                letter = '_';
        }
        const auto found = registry().find(name);
        if (found == registry().end()) return nullptr;
        if (registry().count(name) > 1) throw dlc::Error("two programs are called `" + name + "`");
        if (const int own = found->second->bits; own != callers_bits) {
            throw dlc::Error("`" + name + "` has words of " + std::to_string(own) +
                             " bits, and RAM_DOMAIN_SIZE is " + std::to_string(callers_bits));
        }
        return found->second->make();
    }

private:
    using Registry = std::multimap<std::string, const ProgramFactory*>;

    static Registry& registry() {
        static Registry factories;
        return factories;
    }

    Registry::iterator entry;
    int bits;
    SouffleProgram* (*make)();
};

}  // namespace souffle

#endif
