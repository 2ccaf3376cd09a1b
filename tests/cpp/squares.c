// Runs the image of squares.dl, from standard input, through the C API alone.

#include <dlc/dlc.h>
#include <stdio.h>

static const char* square(void* data, const dlc_tables* tables, const dlc_word* arguments,
                          size_t count, dlc_word* result) {
    (void)data, (void)tables, (void)count;
    const int64_t x = (int32_t)arguments[0];
    *result = (dlc_word)(x * x);
    return *result > INT32_MAX ? "it does not fit" : NULL;
}

static void report(bool has_failed) { puts(has_failed ? dlc_error() : "fine"); }

int main(void) {
    static char image[1 << 16];
    const size_t length = fread(image, 1, sizeof image, stdin);

    dlc_instance* program = dlc_new(image, length);
    dlc_bind(program, "square", square, NULL);

    const dlc_tables* tables = dlc_tables_of(program);
    dlc_word row[2] = {0, (dlc_word)-7};
    tables->encode(tables, "side", 4, &row[0]);
    dlc_insert(program, dlc_relation_named(program, "given"), row, 2);

    if (dlc_run(program, false) != 0) puts(dlc_error());

    dlc_rows* rows = dlc_rows_of(program, dlc_relation_named(program, "squared"));
    for (size_t position = 0; position < dlc_rows_count(rows); ++position) {
        dlc_rows_read(rows, position, 1, row);
        printf("%s %d\n", tables->decode(tables, row[0], NULL), (int32_t)row[1]);
    }

    dlc_instance* other = dlc_new(image, length);
    const dlc_relation* given = dlc_relation_named(program, "given");
    report(dlc_new(image, length - 1) == NULL);
    report(dlc_run(NULL, true) < 0);
    report(dlc_bind(program, "cube", square, NULL) < 0);
    report(dlc_insert(program, given, row, 1) < 0);
    report(dlc_insert(other, given, row, 2) < 0);
    report(dlc_size(program, NULL) < 0);
    report(dlc_rows_read(rows, 1, 1, row) < 0);
    row[1] = 100000;
    report(dlc_insert(program, given, row, 2) < 0);
    report(dlc_run(program, true) < 0);

    dlc_free(other);
    dlc_free(program);
    report(dlc_rows_read(rows, 0, 1, row) < 0);
    dlc_rows_free(rows);
}
