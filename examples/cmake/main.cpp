// Runs routes.dl through Soufflé's C++ interface, with two stateful functors.

#include <souffle/SouffleInterface.h>

#include <iostream>
#include <memory>

using souffle::RamDomain;
using souffle::RecordTable;
using souffle::SymbolTable;

extern "C" RamDomain visits(SymbolTable*, RecordTable* records, RamDomain route, RamDomain city) {
    for (; route != 0; route = records->unpack(route, 2)[1]) {
        if (records->unpack(route, 2)[0] == city) return 1;
    }
    return 0;
}

extern "C" RamDomain spell(SymbolTable* symbols, RecordTable* records, RamDomain route) {
    std::string stops;
    for (; route != 0; route = records->unpack(route, 2)[1]) {
        stops.insert(0,
                     symbols->decode(records->unpack(route, 2)[0]) + (stops.empty() ? "" : ", "));
    }
    return symbols->encode(stops);
}

int main() try {
    std::unique_ptr<souffle::SouffleProgram> program(
        souffle::ProgramFactory::newInstance("routes"));
    souffle::Relation* flight = program->getRelation("flight");
    flight->insert(souffle::tuple(flight) << "Oslo"
                                          << "Paris");
    flight->insert(souffle::tuple(flight) << "Paris"
                                          << "Rome");
    flight->insert(souffle::tuple(flight) << "Rome"
                                          << "Oslo");
    program->run();
    for (souffle::tuple& row : *program->getRelation("trip")) {
        std::string city;
        std::string stops;
        row >> city >> stops;
        std::cout << city << ": " << stops << "\n";
    }
} catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << "\n";
    return 1;
}
