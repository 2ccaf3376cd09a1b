// Drives graph.dl through the C++ interface, and prints each check that fails.

#include <souffle/CompiledSouffle.h>

using souffle::RamDomain;
using souffle::RamFloat;
using souffle::RamSigned;
using souffle::RamUnsigned;
using souffle::Relation;
using souffle::SouffleProgram;
using souffle::tuple;
using Program = std::unique_ptr<SouffleProgram>;

namespace {

std::atomic<int> failures = 0;
// For a functor that reaches back into its program.
SouffleProgram* running = nullptr;

void check(bool holds, int line = __builtin_LINE()) {
    if (!holds) std::cout << "line " << line << " fails (" << ++failures << ")\n";
}

template <typename Work>
void throws(const std::string& words, const Work& work, int line = __builtin_LINE()) {
    std::string message = "nothing";
    try {
        work();
    } catch (const std::exception& error) {
        message = error.what();
    }
    const bool has_words = message.find(words) != std::string::npos;
    if (!has_words) std::cout << "it threw " << message << "\n";
    check(has_words, line);
}

Program make() { return Program(souffle::ProgramFactory::newInstance("graph")); }

void connect(const Program& program, const std::string& from, const std::string& to) {
    program->insert(std::tuple(from, to), program->getRelation("edge"));
}

std::string pairs(const Program& program, const char* name) {
    std::string all;
    for (tuple& row : *program->getRelation(name)) {
        std::string from;
        std::string to;
        row >> from >> to;
        all.append(from).append(to).append(" ");
    }
    return all;
}

std::string names(const std::vector<Relation*>& relations) {
    std::string all;
    for (const Relation* relation : relations) all += relation->getName() + " ";
    return all;
}

void relations_are_described() {
    const Program program = make();
    check(names(program->getInputRelations()) == "edge sample divisor unused go ");
    check(names(program->getOutputRelations()) == "path changed quotient gone ");
    check(names(program->getInternalRelations()) == "step counted ");
    check(program->getAllRelations().size() == 11);
    check(program->getRelation("dead") == nullptr && !program->getRelationSize("other"));
    const Relation* sample = program->getRelation("sample");
    check(sample->getSignature() == "<i:number,u:unsigned,f:float,r:Place>");
    check(sample->getArity() == 4 && std::string(sample->getAttrName(3)) == "place");
    check(std::string(program->getRelation("edge")->getAttrType(0)) == "s:Node");
    check(souffle::ProgramFactory::newInstance("other") == nullptr);
    throws("RAM_DOMAIN_SIZE is 16", [] { souffle::ProgramFactory::newInstance("graph", 16); });
}

void runs_add_to_the_rows_that_are_there() {
    const Program program = make();
    connect(program, "b", "c");
    connect(program, "a", "b");
    connect(program, "a", "b");
    check(program->getRelationSize("edge") == 2 && pairs(program, "path").empty());
    program->run();
    check(pairs(program, "path") == "ab ac bc " && pairs(program, "step") == "ab bc ");
    Relation* path = program->getRelation("path");
    check(program->contains(std::tuple("a", "c"), path));
    check(!program->contains(std::tuple("c", "a"), path));

    program->purgeInputRelations();
    program->purgeInternalRelations();
    connect(program, "c", "d");
    program->run();
    check(pairs(program, "path") == "ab ac ad bc bd cd ");

    program->purgeOutputRelations();
    program->insert(std::tuple("d", "e"), program->getRelation("step"));
    program->runAll();
    check(pairs(program, "path") == "cd ce de ");
    check(pairs(program, "edge").empty() && pairs(program, "step").empty());
}

void values_of_each_type_cross() {
    const Program program = make();
    souffle::SymbolTable& symbols = program->getSymbolTable();
    souffle::RecordTable& records = program->getRecordTable();
    Relation* sample = program->getRelation("sample");
    tuple given(sample);
    given << RamSigned{-4} << RamUnsigned{souffle::MAX_RAM_UNSIGNED - 5} << RamFloat{0.25};
    sample->insert(given << records.pack({symbols.encode("hall"), -1}));
    program->getRelation("go")->insert(tuple(program->getRelation("go")));
    program->run();
    check(sample->contains(given));

    tuple row = *program->getRelation("changed")->begin();
    RamSigned number = 0;
    RamUnsigned count = 0;
    RamFloat real = 0;
    RamDomain place = 0;
    row >> number >> count >> real >> place;
    check(number == -5 && count == souffle::MAX_RAM_UNSIGNED - 1 && real == RamFloat{0.5});
    check(souffle::ramBitCast<RamFloat>(row[2]) == real && row.data[0] == number);
    check(place == records.pack({symbols.encode("hall"), 0}));
    check(symbols.decode(records.unpack(place, 2)[0]) == "hall");

    const Relation* counted = program->getRelation("counted");
    check(counted->size() == 3 && counted->contains(tuple(counted, {0, 2})));
    const Relation* gone = program->getRelation("gone");
    check(std::distance(gone->begin(), gone->end()) == 1 && gone->contains(tuple(gone)));

    const std::string bytes("\xff\0\t", 3);
    check(!symbols.weakContains(bytes) && symbols.findOrInsert(bytes).second);
    std::map<std::string, std::size_t> all(symbols.begin(), symbols.end());
    check(all.size() == 2 && static_cast<RamDomain>(all[bytes]) == symbols.encode(bytes));
}

void an_iterator_keeps_the_rows_that_it_began_with() {
    const Program program = make();
    Relation* divisor = program->getRelation("divisor");
    for (RamDomain value = 200; value > 0; --value) divisor->insert(tuple(divisor, {value}));
    RamDomain expected = 1;
    for (auto at = divisor->begin(); at != divisor->end(); ++expected) {
        divisor->purge();
        check((*at++)[0] == expected);
    }
    check(expected == 201 && divisor->size() == 0);
    throws("past the last row", [&] { *divisor->begin(); });
}

void mistakes_are_exceptions_and_lose_nothing() {
    const Program program = make();
    Relation* edge = program->getRelation("edge");
    Relation* sample = program->getRelation("sample");
    std::string text;
    throws("`from` of `edge` has the type `Node`", [&] { tuple(edge) << RamSigned{1}; });
    throws("not a string", [&] { tuple(sample) >> text; });
    throws("no column 3", [&] {
        tuple(edge) << "a"
                    << "b"
                    << "c";
    });
    throws("no column 3", [&] { tuple{edge}[2]; });
    throws("given only 1", [&] { edge->insert(tuple(edge) << "a"); });
    throws("another relation", [&] {
        sample->insert(tuple(edge) << "a"
                                   << "b");
    });
    throws("not the number of a symbol", [&] { edge->insert(tuple(edge, {777, 778})); });
    throws("not the number of a record", [&] { sample->insert(tuple(sample, {0, 0, 0, 9})); });
    throws("given null", [&] { tuple{program->getRelation("other")}; });
    throws("edge.facts", [&] { program->loadAll("nowhere"); });

    connect(program, "a", "b");
    Relation* divisor = program->getRelation("divisor");
    divisor->insert(tuple(divisor, {0}));
    throws("in the rule at graph.dl:25", [&] { program->runAll(); });
    check(pairs(program, "edge") == "ab " && pairs(program, "path").empty());
    divisor->purge();

    for (const auto& [node, words] : {std::pair("throw", "`weigh` failed: too heavy"),
                                      std::pair("reach", "the program is running")}) {
        const RamDomain place =
            program->getRecordTable().pack({edge->getSymbolTable().encode(node), 0});
        sample->insert(tuple(sample, {0, 0, 0, place}));
        running = program.get();
        throws(words, [&] { program->run(); });
        sample->purge();
    }
    program->run();
    check(pairs(program, "path") == "ab ");
}

void files_are_read_and_written() {
    const Program program = make();
    connect(program, "x", "a");
    throws("sample.facts", [&] { program->loadAll("partial"); });
    check(pairs(program, "edge") == "xa ");
    program->loadAll();
    check(pairs(program, "edge") == "ab cd xa ");
    program->run();
    program->printAll();

    const Program other = make();
    other->runAll("facts", "all", true);
    std::string symbols;
    for (const auto& [text, number] : other->getSymbolTable())
        symbols += text + std::to_string(number);
    check(symbols == "a0b1c2d3");
}

void instances_run_side_by_side() {
    std::vector<std::thread> threads;
    for (std::size_t number = 1; number <= 3; ++number) {
        threads.emplace_back([number] {
            const Program program = make();
            const std::size_t edges = 100 * number;
            for (std::size_t node = 0; node < edges; ++node) {
                connect(program, std::to_string(node), std::to_string(node + 1));
            }
            program->setNumThreads(number);
            program->run();
            check(program->getRelationSize("path") == edges * (edges + 1) / 2);
        });
    }
    for (std::thread& thread : threads) thread.join();
}

}  // namespace

extern "C" RamUnsigned weigh(const char* text) {
    if (std::string(text) == "throw") throw std::length_error("too heavy");
    if (std::string(text) == "reach") running->purgeInputRelations();
    return static_cast<RamUnsigned>(std::strlen(text));
}

extern "C" RamDomain above(souffle::SymbolTable*, souffle::RecordTable* records, RamDomain place) {
    const RamDomain* fields = records->unpack(place, 2);
    return records->pack({fields[0], fields[1] + 1});
}

int main() try {
    relations_are_described();
    runs_add_to_the_rows_that_are_there();
    values_of_each_type_cross();
    an_iterator_keeps_the_rows_that_it_began_with();
    mistakes_are_exceptions_and_lose_nothing();
    files_are_read_and_written();
    instances_run_side_by_side();
    std::cout << failures << " failures\n";
} catch (const std::exception& error) {
    std::cout << error.what() << "\n";
    return 1;
}
