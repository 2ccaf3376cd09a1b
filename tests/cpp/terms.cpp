// The functors of terms.dl.

#include <souffle/SouffleFunctor.h>
#include <souffle/utility/MiscUtil.h>

using souffle::ramBitCast;
using souffle::RamDomain;
using souffle::RamFloat;
using souffle::RamUnsigned;
using Records = souffle::RecordTable;
using Symbols = souffle::SymbolTable;

namespace {

// Branches are numbered in the order of their names.
enum Colour : RamDomain { Blue, Green, Red };
enum Shape : RamDomain { Circle, Dot, Label };
enum Bound : RamDomain { Most, None };

RamDomain height(Records* records, RamDomain bound) {
    const RamDomain* parts = records->unpack(bound, 2);
    return parts[0] == None ? -1 : parts[1];
}

}  // namespace

extern "C" {

RamDomain twice(Symbols* symbols, Records*, RamDomain symbol) {
    const std::string& text = symbols->decode(symbol);
    for (int count = 0; count < 5000; ++count)
        symbols->decode(symbols->encode(std::to_string(count)));
    return symbols->encode(text + text);
}

RamDomain upto(Symbols*, Records* records, RamDomain count) {
    RamDomain list = 0;
    for (RamDomain head = 1; head <= count; ++head) list = records->pack({head, list});
    return list;
}

RamDomain total(Symbols*, Records* records, RamDomain list) {
    RamDomain sum = 0;
    for (; list != 0; list = records->unpack(list, 2)[1]) sum += records->unpack(list, 2)[0] % 1000;
    return sum;
}

RamDomain same(Symbols*, Records*, RamDomain list) { return list; }

RamDomain next(Symbols* symbols, Records* records, RamDomain shape) {
    const RamDomain* parts = records->unpack(shape, 2);
    if (parts[0] == Dot) return records->pack({Circle, ramBitCast(RamFloat{-1.5})});
    if (parts[0] == Circle)
        return records->pack({Label, records->pack({symbols->encode("x"), Red})});
    const RamDomain* label = records->unpack(parts[1], 2);
    return records->pack({Label, records->pack({label[0], label[1] == Red ? Green : Blue})});
}

// A branch with no fields has the empty record for its payload.
RamDomain repacks(Symbols*, Records* records, RamDomain shape) {
    const RamDomain* parts = records->unpack(shape, 2);
    const RamDomain payload = parts[0] == Dot ? records->pack(nullptr, 0) : parts[1];
    return records->pack({parts[0], payload}) == shape ? 1 : 0;
}

RamDomain first(Symbols*, Records* records, RamDomain list) { return records->unpack(list, 2)[0]; }

RamDomain longer(Symbols* symbols, Records* records, RamDomain left, RamDomain right) {
    return total(symbols, records, left) < total(symbols, records, right) ? right : left;
}

RamFloat half(RamFloat value, RamUnsigned by) { return value / static_cast<RamFloat>(by); }

RamDomain higher(Symbols*, Records* records, RamDomain left, RamDomain right) {
    return height(records, left) < height(records, right) ? right : left;
}

RamDomain lower(Symbols*, Records* records, RamDomain left, RamDomain right) {
    return height(records, left) < height(records, right) ? left : right;
}

RamDomain misbehave(Symbols* symbols, Records* records, RamDomain how) {
    switch (how) {
        case 1:
            throw std::out_of_range("too far");
        case 2:
            throw how;
        case 3:
            return records->unpack(0, 2)[0];
        case 4:
            return records->unpack(records->pack({1, 2, 3}), 2)[0];
        case 5:
            return static_cast<RamDomain>(symbols->decode(999999).size());
        case 6:
            return records->pack({9, 0});
        case 7:
            return records->pack({Label, records->pack({999999, Red})});
        case 8:
            return 5;
        default:
            souffle::fatal("case %d of %s", how, "many");
    }
}
}
