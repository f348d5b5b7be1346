#include "common/trace/trace_read.h"

#include "common/trace/columns.h"
#include "common/trace/numerals.h"
#include "common/trace/samples.h"

#define FILE_LIMIT ((size_t)1 << 30)
/* A file that goes on past this row has its lines counted, before it takes more memory. */
#define ROWS_ON_TRUST 1000000
/* Past this, seconds since 1970 lie in the far future, and are more likely milliseconds. */
#define TIME_MOST (INT64_C(4000000000) * SECOND)

struct reader {
    const struct trace_request *request;
    struct table table;
    struct layout layout;
    struct columns columns;
    struct calendar calendar;
    struct samples samples;
    size_t rows;
    size_t untimed; /* rows with no time, which say nothing */
    int64_t latest;
    struct numerals numerals;
    size_t first_line;
    GError **error;
};

#define fail_here(reader, ...) fail_row(&(reader)->table, (reader)->error, __VA_ARGS__)

static bool fail_no_mahimahi(struct reader *reader, const char *cause)
{
    const char *key = reader->request->key;
    return fail_here(reader,
                     "\"%.40s\" %s, so this is no Mahimahi trace. For rates at a fixed step, set "
                     "%s.step and %s.unit; for delays, use delay_trace; for a trace that is only "
                     "out of order, set %s.sort",
                     table_cell(&reader->table, 0), cause, key, key, key);
}

static bool read_opportunity(struct reader *reader)
{
    const char *cell = reader->table.cells[0];
    struct decimal number;
    const char *end = decimal_scan(cell, '.', &number);
    if (end && *end == ',')
        end = decimal_scan(cell, ',', &number);
    int64_t time;
    /* "1,000" and "1.000" are one to some and a thousand to others. */
    if (!end || *end || (number.exponent == -3 && number.digits > 0) || !decimal_is_whole(number) ||
        !decimal_scale(number, 1, &time) || time < 0)
        return fail_no_mahimahi(reader, "is no plain count of milliseconds");
    if (time > TRACE_LENGTH_MOST / MILLISECOND)
        return fail_here(reader, "%.40s ms is over ten years; count from the trace's start", cell);
    if (time < reader->latest && !reader->request->reading->sort)
        return fail_no_mahimahi(reader, "makes time run backwards");
    reader->latest = MAX(reader->latest, time);
    g_array_append_val(reader->samples.pairs, time);
    return true;
}

static bool read_date(struct reader *reader, nanos *time)
{
    size_t index = reader->columns.time.index;
    const char *cell = reader->table.cells[index];
    struct date date;
    if (!date_scan(cell, &date) || (index == reader->layout.day_column &&
                                    !date_scan_time(table_cell(&reader->table, index + 1), &date)))
        return fail_here(reader, "the time \"%.60s\" is no date, as those above are", cell);
    enum calendar_result result = calendar_place(&reader->calendar, &date, time);
    if (result == CALENDAR_AMBIGUOUS)
        return fail_here(reader, "in \"%.60s\", is the day or the month first? Set %s.date_order",
                         cell, reader->request->key);
    return result == CALENDAR_PLACED ||
           fail_here(reader, "\"%.60s\" is no day that can follow those above", cell);
}

static bool read_time(struct reader *reader, nanos *time)
{
    const struct column *column = &reader->columns.time;
    const struct trace_reading *reading = reader->request->reading;
    *time = 0;
    if (column->index == NO_COLUMN)
        return (!__builtin_mul_overflow(reader->rows, reading->step, time) && *time < TIME_MOST) ||
               fail_here(reader, "by now the trace is too long; is %s.step right?",
                         reader->request->key);
    const char *cell = reader->table.cells[column->index];
    struct decimal number;
    if (reader->columns.dates
            ? !read_date(reader, time)
            : !numerals_read(&reader->numerals, column->index, "the time", &number, reader->error))
        return false;
    if (!reader->columns.dates &&
        (!decimal_scale(number, column->unit.value, time) || nanos_abs(*time) > TIME_MOST))
        return fail_here(reader, "the time %.40s is too large to be in %s; set %s.time_unit", cell,
                         column->unit_name, reader->request->key);
    if (reader->rows > 0 && *time < reader->latest && !reading->sort)
        return fail_here(reader, "time runs backwards at %.60s; set %s.sort=true to sort the rows",
                         cell, reader->request->key);
    reader->latest = *time;
    return true;
}

static bool read_value_with_unit(struct reader *reader, const char *cell, int64_t *value)
{
    g_autofree char *text = g_strdelimit(g_strdup(cell), ",", '.');
    struct quantity read;
    if (!quantity_parse(text, QUANTITY_BIT(reader->columns.value.unit.kind), &read, reader->error))
        return fail_within(reader->error, "%s:%zu: ", reader->table.path, reader->table.line);
    *value = read.value;
    return true;
}

static bool read_value(struct reader *reader, int64_t *value)
{
    const struct column *column = &reader->columns.value;
    const char *cell = table_cell(&reader->table, column->index);
    *value = SAMPLE_MISSING;
    if (!g_ascii_isdigit(*cell) && cell_is_missing(cell))
        return true;
    char last = cell[strlen(cell) - 1];
    struct decimal number;
    if (column->unit.value == 0 || g_ascii_isalpha(last) || last == '%') {
        if (!read_value_with_unit(reader, cell, value))
            return false;
    } else if (!numerals_read(&reader->numerals, column->index, "the value", &number,
                              reader->error)) {
        return false;
    } else if (!decimal_scale(number, column->unit.value, value)) {
        *value = INT64_MAX;
    }
    if (*value < 0)
        return fail_here(reader, "the value %.40s is negative; write - for one that is missing",
                         cell);
    return *value <= trace_value_most(reader->request->kind) ||
           fail_here(reader, "the value %.40s is too large; is %s.unit right?", cell,
                     reader->request->key);
}

static bool read_sample(struct reader *reader)
{
    size_t time_column = reader->columns.time.index;
    const char *time = table_cell(&reader->table, time_column);
    if (time_column != NO_COLUMN && !g_ascii_isdigit(*time) && cell_is_missing(time)) {
        reader->untimed++;
        return true;
    }
    int64_t pair[2];
    if (!read_time(reader, &pair[0]) || !read_value(reader, &pair[1]))
        return false;
    g_array_append_vals(reader->samples.pairs, pair, 2);
    return true;
}

static bool read_rows(struct reader *reader)
{
    struct table *table = &reader->table;
    reader->numerals = numerals_start(table, reader->request);
    reader->first_line = table->line;
    do {
        if (table->cell_count > reader->layout.width)
            return fail_here(reader, "%zu values, where the rows above have %zu", table->cell_count,
                             reader->layout.width);
        if (table->line > SERIES_LENGTH_MOST ||
            (reader->rows + reader->untimed == ROWS_ON_TRUST &&
             text_file_has_more_lines(table->file, SERIES_LENGTH_MOST)))
            return fail_input(reader->error, "%s: more than the limit of %d lines", table->path,
                              SERIES_LENGTH_MOST);
        size_t untimed = reader->untimed;
        if (!(reader->columns.opportunities ? read_opportunity(reader) : read_sample(reader)))
            return false;
        reader->rows += reader->untimed == untimed;
    } while (table_next_row(table));
    return text_file_ended(table->file, reader->error) &&
           numerals_finish(&reader->numerals, reader->error);
}

static gint by_value(gconstpointer a, gconstpointer b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

static bool finish_opportunities(const struct reader *reader)
{
    if (reader->request->reading->sort)
        g_array_sort(reader->samples.pairs, by_value);
    return reader->latest > 0 ||
           fail_input(reader->error, "%s: a Mahimahi trace must end later than 0 ms",
                      reader->request->path);
}

static void count_if_any(GString *out, size_t count, const char *what)
{
    if (count > 0)
        g_string_append_printf(out, "; %s: %zu", what, count);
}

static char *give_account(const struct reader *reader)
{
    const struct samples *samples = &reader->samples;
    GString *out = g_string_new(NULL);
    columns_describe(&reader->columns, &reader->layout, out);
    if (reader->request->reading->step > 0)
        quantity_describe(g_string_append(out, ", one every "), QUANTITY_TIME,
                          (double)reader->request->reading->step);
    if (reader->first_line > 1)
        g_string_append_printf(out, ", from line %zu on", reader->first_line);
    count_if_any(out, samples->repeated,
                 samples->are_bytes ? "repeated times, whose bytes add up"
                                    : "repeated times, where the last value counts");
    count_if_any(out, samples->missing, "missing values, where the one before holds");
    count_if_any(out, reader->untimed, "rows left out for want of a time");
    return g_string_free(out, FALSE);
}

static bool read_table(struct reader *reader)
{
    const struct trace_request *request = reader->request;
    if (!table_open(&reader->table, request->path, FILE_LIMIT, reader->error) ||
        !layout_find(&reader->layout, &reader->table, request->reading, reader->error) ||
        !columns_choose(&reader->columns, &reader->table, &reader->layout, request,
                        reader->error) ||
        !read_rows(reader))
        return false;
    reader->samples.are_bytes = reader->columns.value.unit.kind == QUANTITY_SIZE;
    return reader->columns.opportunities
               ? finish_opportunities(reader)
               : samples_to_steps(&reader->samples, request, reader->error);
}

struct series *trace_read(const struct trace_request *request, GError **error)
{
    struct reader reader = {.request = request,
                            .calendar.order = request->reading->date_order,
                            .samples.pairs = g_array_new(FALSE, FALSE, sizeof(int64_t)),
                            .error = error};
    struct series *series = NULL;
    if (read_table(&reader)) {
        bool opportunities = reader.columns.opportunities;
        series = series_new(request->path,
                            trace_readings[opportunities ? TRACE_OPPORTUNITIES : request->kind],
                            reader.samples.pairs);
        series->account = opportunities ? NULL : give_account(&reader);
    } else {
        g_array_unref(reader.samples.pairs);
    }
    layout_clear(&reader.layout);
    table_close(&reader.table);
    return series;
}
