// The symbols and records of a Datalog program. To use these needs no library.

#ifndef DLC_TABLES_H
#define DLC_TABLES_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// One value: the bits of a number, or the number of a symbol or a record. A program with words of
// 32 bits ignores the upper half, and gives zeros there.
typedef uint64_t dlc_word;

typedef struct dlc_tables dlc_tables;

// Any thread may call these, for as long as the run or the instance lasts, and what they point to
// lasts as long. A result of -1 or NULL is a failure.
struct dlc_tables {
    const void* reserved;

    // Why this thread's last call failed.
    const char* (*error)(void);

    // Sets *symbol to the number of a text, which is added if it is new.
    int (*encode)(const dlc_tables* self, const char* text, size_t length, dlc_word* symbol);

    // The same, but adds nothing. Gives 1 if the text is there, and otherwise 0.
    int (*find)(const dlc_tables* self, const char* text, size_t length, dlc_word* symbol);

    // The text of a symbol, which a zero byte follows. `length` may be NULL.
    const char* (*decode)(const dlc_tables* self, dlc_word symbol, size_t* length);

    // Raises *symbol until it is the number of a symbol. Gives 1, or 0 if there are no more.
    int (*next_symbol)(const dlc_tables* self, dlc_word* symbol);

    // The object that `make` has made of a symbol's text, at the first such call. Any thread may
    // read and destroy it. Neither function may use the tables.
    const void* (*copy)(const dlc_tables* self, dlc_word symbol,
                        void* (*make)(const char* text, size_t length), void (*destroy)(void*));

    // Sets *record to the number of the record with these fields. Each is of the program's own
    // size, 32 or 64 bits. Equal fields give equal numbers, and 0 is `nil`.
    int (*pack)(const dlc_tables* self, const void* fields, size_t arity, dlc_word* record);

    // The fields of a record, which must have this arity.
    const void* (*unpack)(const dlc_tables* self, dlc_word record, size_t arity);
};

// The function of a `.functor`. It sets *result and gives NULL, or else gives a message, which is
// copied at once and ends the run. It may be called on several threads, and must not throw.
typedef const char* (*dlc_functor)(void* data, const dlc_tables* tables, const dlc_word* arguments,
                                   size_t count, dlc_word* result);

#ifdef __cplusplus
}
#endif

#endif
