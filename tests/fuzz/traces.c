/* Files of recorded numbers: traces, values, stored data, CSV arrivals and mm-link logs. */
#include "common/bytes.h"
#include "common/param/value_file.h"
#include "common/trace/trace_read.h"
#include "control/analysis/mm_analysis.h"
#include "control/arrivals_csv.h"
#include "tests/fuzz/support.h"

#include <zlib.h>

#define STORED_HEADER_SIZE 64

static void play(const struct series *series)
{
    GError *error = NULL;
    struct trace trace;
    if (!check_outcome(trace_init(&trace, series, &error), &error))
        return;
    for (int loop = 0; loop < 2; loop++) {
        const struct trace_play way = {&trace, trace.length / 3, loop};
        struct trace_step step = {0};
        for (nanos now = 0; now < 3 * trace.length; now += trace.length / 2 + 1) {
            if (trace.kind == TRACE_OPPORTUNITIES) {
                g_assert_cmpint(trace_opportunity_after(&way, now).time, >, now);
            } else {
                g_assert_cmpint(trace_value(&step, &way, now), >=, 0);
                g_assert_cmpint(step.until, >, now);
            }
        }
    }
}

/* The first line has the keys: "KIND STEP STAMP ORDER MARK SORT" as digits, then ",TIME,VALUE,..."
 */
static void read_trace(struct input input)
{
    static const nanos steps[] = {0, 1, MILLISECOND, 86400 * SECOND};
    struct trace_reading reading = {0};
    struct trace_request request = {.reading = &reading, .key = "trace"};
    request.kind = TRACE_RATE + input_choose(&input, TRACE_KINDS - TRACE_RATE);
    reading.step = steps[input_choose(&input, G_N_ELEMENTS(steps))];
    reading.stamp = input_choose(&input, 2);
    reading.date_order = input_choose(&input, 3);
    reading.decimal_mark = input_choose(&input, 3);
    reading.sort = input_choose(&input, 2);
    g_autofree char *line = input_take_line(&input);
    g_auto(GStrv) words = g_strsplit(line, ",", 4);
    const char **texts[] = {&reading.time, &reading.value, &reading.time_unit, &reading.unit};
    for (size_t i = 0; words[i]; i++)
        *texts[i] = *words[i] ? words[i] : NULL;
    request.path = scratch_write("trace", input);

    GError *error = NULL;
    struct series *series = trace_read(&request, &error);
    if (!check_outcome(series != NULL, &error))
        return;
    play(series);
    series_free(series);
}

static void load_values(const char *request, enum quantity_kind kind, GPtrArray *loaded)
{
    GError *error = NULL;
    const int64_t most = 86400 * SECOND;
    const struct series *series =
        value_file_load(request, kind, most, &(struct param_context){.series = loaded}, &error);
    if (!check_outcome(series != NULL, &error))
        return;
    g_assert_cmpuint(series->count, >, 0);
    /* The range of stored data is for its user to check. */
    for (size_t i = 0; series->way && i < series->count; i++)
        g_assert_true(series->values[i] >= 0 && series->values[i] <= most);
}

static void read_values(struct input input)
{
    static const enum quantity_kind kinds[] = {QUANTITY_TIME, QUANTITY_RATE, QUANTITY_SIZE};
    const enum quantity_kind kind = kinds[input_choose(&input, G_N_ELEMENTS(kinds))];
    g_autofree char *unit = input_take_line(&input);
    g_autofree char *request = g_strconcat(scratch_write("values", input), unit, NULL);
    g_autoptr(GPtrArray) loaded = g_ptr_array_new_with_free_func(series_free);
    load_values(request, kind, loaded);
}

/* Its count and checksum are put right first. */
static void read_stored(struct input input)
{
    g_autofree uint8_t *bytes = g_memdup2(input.at, input.left);
    if (input.left >= STORED_HEADER_SIZE) {
        const size_t length = input.left - STORED_HEADER_SIZE;
        store_le32(bytes + 12, (uint32_t)crc32_z(0, bytes + STORED_HEADER_SIZE, length));
        store_le64(bytes + 16, length / sizeof(int64_t));
    }
    g_autoptr(GPtrArray) loaded = g_ptr_array_new_with_free_func(series_free);
    load_values(scratch_write("data", (struct input){bytes, input.left}), QUANTITY_TIME, loaded);
    if (loaded->len > 0)
        play(g_ptr_array_index(loaded, 0));
}

static void read_arrivals(struct input input)
{
    static struct arrival batch[ARRIVALS_PER_FRAME];
    GError *error = NULL;
    struct table table;
    struct arrivals_csv reader = {0};
    bool valid = table_open(&table, scratch_write("arrivals", input), SIZE_MAX, &error) &&
                 arrivals_csv_start(&reader, &table, &error);
    nanos latest = 0;
    for (size_t count = 1; valid && count > 0;) {
        valid = arrivals_csv_read(&reader, batch, &count, &error);
        for (const struct arrival *each = batch; valid && each < batch + count; each++) {
            g_assert_true(each->time >= latest && each->time <= ARRIVAL_TIME_MOST);
            g_assert_true(each->bytes > 0 && each->bytes <= IP_PACKET_MOST);
            latest = each->time;
        }
    }
    check_outcome(valid, &error);
    table_close(&table);
}

static void read_mm_log(struct input input)
{
    GError *error = NULL;
    const char *path = scratch_write("mm.log", input);
    g_autoptr(MmAnalysis) analysis = mm_analysis_make(path, NULL, &error);
    if (!check_outcome(analysis != NULL, &error))
        return;
    g_autoptr(json_t) json = mm_analysis_to_json(analysis);
    g_assert_nonnull(json);
    g_free(mm_analysis_describe(analysis, path));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const readers[])(struct input) = {read_trace, read_values, read_stored,
                                                    read_arrivals, read_mm_log};
    struct input input = {data, size};
    const unsigned reader = input_choose(&input, G_N_ELEMENTS(readers));
    readers[reader](input);
    return 0;
}
