#include "control/analysis/cells.h"

char *cell_from_text(const char *text)
{
    GString *cell = g_string_new(text);
    if (*text && strchr("=+-@\t\r", *text))
        g_string_prepend_c(cell, '\'');
    if (strpbrk(text, ",;\"\n")) {
        g_string_replace(cell, "\"", "\"\"", 0);
        g_string_append_c(g_string_prepend_c(cell, '"'), '"');
    }
    return g_string_free(cell, FALSE);
}

GPtrArray *cells_of_stage_names(const struct scenario *scenario)
{
    GPtrArray *cells = g_ptr_array_new_with_free_func(g_free);
    for (size_t i = 0; i < scenario->stage_count; i++)
        g_ptr_array_add(cells, cell_from_text(scenario->stages[i].name));
    return cells;
}

static char *put_digits(char *at, uint64_t value, int least_digits)
{
    char reversed[20];
    int count = 0;
    for (; value > 0 || count < least_digits; value /= 10)
        reversed[count++] = (char)('0' + value % 10);
    while (count > 0)
        *at++ = reversed[--count];
    *at = '\0';
    return at;
}

char *cell_put_count(char *at, uint64_t count)
{
    return put_digits(at, count, 1);
}

char *cell_put_seconds(char *at, nanos time)
{
    at = time < 0 ? stpcpy(at, "-") : at;
    at = stpcpy(put_digits(at, (uint64_t)(nanos_abs(time) / SECOND), 1), ".");
    return put_digits(at, (uint64_t)(nanos_abs(time) % SECOND), 9);
}
