// What a source from `-g` is made of. It is not for use by hand.

#ifndef DLC_GENERATED_HPP
#define DLC_GENERATED_HPP

#include "../souffle/SouffleInterface.h"

namespace dlc::detail {

template <typename Value>
Value argument(const dlc_tables* tables, dlc_word word) {
    if constexpr (std::is_pointer_v<Value>) {
        std::size_t length = 0;
        const char* text = tables->decode(tables, word, &length);
        if (text == nullptr) throw Error(tables->error());
        if (std::strlen(text) != length)
            throw Error("it was given a symbol that holds a zero byte");
        return text;
    } else {
        return narrow<Value>(word);
    }
}

template <typename Value>
dlc_word answer(const dlc_tables* tables, Value value) {
    if constexpr (std::is_pointer_v<Value>) {
        if (value == nullptr) throw Error("it returned a null pointer");
        return widen(Table::at<souffle::SymbolTable>(tables)->encode(value));
    } else {
        return widen(souffle::ramBitCast(value));
    }
}

template <typename Result, typename... Parameters, std::size_t... Positions>
dlc_word apply(Result (*functor)(Parameters...), const dlc_tables* tables,
               [[maybe_unused]] const dlc_word* arguments, std::index_sequence<Positions...>) {
    return answer(tables, functor(argument<Parameters>(tables, arguments[Positions])...));
}

// A dlc_functor whose data is a functor that is not stateful.
template <typename Result, typename... Parameters>
const char* call_stateless(void* functor, const dlc_tables* tables, const dlc_word* arguments,
                           std::size_t, dlc_word* result) {
    const auto function = reinterpret_cast<Result (*)(Parameters...)>(functor);
    const std::index_sequence_for<Parameters...> positions{};
    return caught([&] { *result = detail::apply(function, tables, arguments, positions); });
}

class Generated : public souffle::SouffleProgram {
public:
    using SouffleProgram::SouffleProgram;

protected:
    template <typename Result, typename... Parameters>
    void bind(const char* name, Result (*functor)(Parameters...)) {
        const dlc_functor call = call_stateless<Result, Parameters...>;
        checked(dlc_bind(handle(), name, call, reinterpret_cast<void*>(functor)));
    }

    template <typename... Words>
    void bind(const char* name, souffle::RamDomain (*functor)(souffle::SymbolTable*,
                                                              souffle::RecordTable*, Words...)) {
        checked(dlc_bind(handle(), name, DLC_CALL_STATEFUL, reinterpret_cast<void*>(functor)));
    }
};

template <typename Program>
int run_command(int count, char** arguments) {
    int code = 1;
    const char* fault =
        caught([&] { code = checked(dlc_main(Program().handle(), count, arguments)); });
    if (fault != nullptr) std::cerr << "error: " << fault << "\n";
    return code;
}

}  // namespace dlc::detail

// The name that the linker has for a C function. A functor is declared by that alone, since its own
// may be a keyword of C++, or a function of the standard library.
#define DLC_SPELT(text) #text
#define DLC_EXPANDED(text) DLC_SPELT(text)
// NOLINTNEXTLINE(bugprone-macro-parentheses): two strings are joined.
#define DLC_LINKED_AS(name) __asm__(DLC_EXPANDED(__USER_LABEL_PREFIX__) name)

#endif
