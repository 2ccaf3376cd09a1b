// dlc's C API: runs a Datalog program over rows in memory. Link with -ldlc.
//
// A result of -1 or NULL is a failure, which changes no relation and which dlc_error() explains.
// Any thread may make any call. While an instance runs, its other calls fail, apart from those that
// only describe it and those of its tables.

#ifndef DLC_DLC_H
#define DLC_DLC_H

#include <stdbool.h>

#include "tables.h"

#ifdef __cplusplus
extern "C" {
#endif

// A program, with a set of rows for each relation.
typedef struct dlc_instance dlc_instance;

// The rows that a relation had at one time, in the order of their values.
typedef struct dlc_rows dlc_rows;

// It lasts as long as its instance, and is known by its address.
typedef struct dlc_relation {
    const char* name;
    size_t arity;
    const char* const* column_names;
    // A letter, a colon and the declared type, as in "s:Node". The letters are i for a number, u
    // for an unsigned, f for a float, s for a symbol, r for a record and + for an algebraic data
    // type.
    const char* const* column_types;
    bool is_input;
    bool is_output;
} dlc_relation;

// Why this thread's last call failed. The text lasts until its next failure.
const char* dlc_error(void);

// `image` is what `dlc emit --image` of the same release has printed. It is not needed afterwards.
dlc_instance* dlc_new(const void* image, size_t length);
void dlc_free(dlc_instance* instance);

// 32 or 64.
int dlc_word_size(const dlc_instance* instance);
const dlc_tables* dlc_tables_of(const dlc_instance* instance);

// Gives the `.functor` of this name its function, which is passed `data`.
int dlc_bind(dlc_instance* instance, const char* name, dlc_functor functor, void* data);

// For loading, running and saving. It is 1 at first, and 0 means one for each core.
int dlc_set_threads(dlc_instance* instance, size_t threads);

// The inputs, the outputs, and the relations between them. NULL if there is no such one.
const dlc_relation* dlc_relation_at(const dlc_instance* instance, size_t position);
const dlc_relation* dlc_relation_named(const dlc_instance* instance, const char* name);

int dlc_insert(dlc_instance* instance, const dlc_relation* relation, const dlc_word* row,
               size_t arity);
// 1 or 0.
int dlc_contains(dlc_instance* instance, const dlc_relation* relation, const dlc_word* row,
                 size_t arity);
int64_t dlc_size(dlc_instance* instance, const dlc_relation* relation);
// Removes every row.
int dlc_purge(dlc_instance* instance, const dlc_relation* relation);
// Prints the rows on standard output, under the relation's name.
int dlc_print(dlc_instance* instance, const dlc_relation* relation);

dlc_rows* dlc_rows_of(dlc_instance* instance, const dlc_relation* relation);
size_t dlc_rows_count(const dlc_rows* rows);
// Copies `count` rows from `start` on, one after another, to `words`.
int dlc_rows_read(const dlc_rows* rows, size_t start, size_t count, dlc_word* words);
void dlc_rows_free(dlc_rows* rows);

// Adds the rows of the `.input` directives. NULL or "" is the folder of -F.
int dlc_load(dlc_instance* instance, const char* folder);

// Adds what the rules derive from the rows that are there. Without `keeps_all`, only the outputs
// have rows afterwards, which takes less memory.
int dlc_run(dlc_instance* instance, bool keeps_all);

// Carries out `.output` and `.printsize`. NULL or "" is the folder of -D, and "-" standard output.
int dlc_save(dlc_instance* instance, const char* folder);

// Does what a binary from `dlc build` does with these arguments, and gives its exit code. It uses
// the instance's functors and none of its rows, handles signals, and may end the process.
int dlc_main(dlc_instance* instance, int count, const char* const* arguments);

#ifdef __cplusplus
}
#endif

#endif
