#include "common/param/value_file.h"

#include "common/table.h"

#define FILE_LIMIT ((size_t)64 << 20)

struct wanted {
    enum quantity_kind kind;
    const char *unit;
    int64_t most;
    const char *reading;
};

static bool is_unit(const char *text, enum quantity_kind kind)
{
    struct quantity one;
    g_autofree char *sample = g_strconcat("1", text, NULL);
    return g_ascii_isalpha(text[strspn(text, " ")]) &&
           quantity_parse(sample, QUANTITY_BIT(kind), &one, NULL);
}

static bool read_value(const struct table *table, const struct wanted *wanted, int64_t *value,
                       GError **error)
{
    g_autofree char *cell = g_strdup(table_cell(table, 0));
    char *comma = strchr(cell, ',');
    if (table->cell_count > 1)
        return fail_row(table, error, "%zu values; expected one on each line", table->cell_count);
    /* A decimal comma, unless it could as well mark thousands. */
    if (comma && (strspn(comma + 1, "0123456789") != 3 || cell[0] == '0'))
        *comma = '.';
    struct decimal number;
    const char *end = decimal_scan(cell, '.', &number);
    bool bare = end && *end == '\0';
    if (bare && !wanted->unit && wanted->kind != QUANTITY_SIZE && number.digits != 0)
        return fail_row(table, error,
                        "%.60s has no unit; give one after the file's name, as in "
                        "file(NAME, %s)",
                        cell, wanted->kind == QUANTITY_TIME ? "ms" : "Mbit/s");
    g_autofree char *text = g_strconcat(cell, bare ? wanted->unit : NULL, NULL);
    struct quantity read;
    if (!quantity_parse(text, QUANTITY_BIT(wanted->kind), &read, error))
        return fail_within(error, "%s:%zu: ", table->path, table->line);
    *value = read.value;
    return (read.value >= 0 && read.value <= wanted->most) ||
           fail_row(table, error, "%.60s is out of range", text);
}

static bool read_values(struct table *table, const struct wanted *wanted, GArray *values,
                        GError **error)
{
    table->delimiter = ';';
    while (table_next_row(table)) {
        int64_t value;
        if (values->len == 0 && g_ascii_isalpha(*table_cell(table, 0)))
            continue;
        if (!read_value(table, wanted, &value, error))
            return false;
        g_array_append_val(values, value);
    }
    return text_file_ended(table->file, error) &&
           (values->len > 0 || fail_input(error, "%s: the file holds no values", table->path));
}

static struct series *read_file(const char *path, const void *context, GError **error)
{
    const struct wanted *wanted = context;
    struct table table;
    g_autoptr(GArray) values = g_array_new(FALSE, FALSE, sizeof(int64_t));
    bool valid =
        table_open(&table, path, FILE_LIMIT, error) && read_values(&table, wanted, values, error);
    table_close(&table);
    return valid ? series_new(path, wanted->reading, g_steal_pointer(&values)) : NULL;
}

const struct series *value_file_load(const char *request, enum quantity_kind kind, int64_t most,
                                     const struct param_context *context, GError **error)
{
    g_autofree char *name = g_strdup(request);
    struct wanted wanted = {kind, NULL, most};
    char *comma = strrchr(name, ',');
    if (comma && is_unit(comma + 1, kind)) {
        *comma = '\0';
        wanted.unit = g_strstrip(comma + 1);
    }
    g_autofree char *path = param_file_path(context, g_strstrip(name));
    g_autofree char *prefix = g_strconcat(quantity_kind_name(kind), " values", NULL);
    g_autofree char *reading = g_strjoin(" in ", prefix, wanted.unit, NULL);

    wanted.reading = reading;
    const struct series *series = series_obtain(
        context->series, path, &(struct series_reader){reading, read_file, &wanted}, error);
    if (!series || g_str_has_prefix(series->reading, prefix))
        return series;
    (void)fail_input(error, "%s: this stored data holds no %s", path, prefix);
    return NULL;
}
