#include "common/trace/columns.h"

#define NAMES_LISTED_MOST 40
#define NAME_BREAKS " _()[]=,"

struct choice {
    const struct table *table;
    const struct layout *layout;
    const struct trace_request *request;
    GError **error;
};

#define fail_choice(choice, format, ...)                                                           \
    fail_input((choice)->error, "%s:%zu: " format, (choice)->table->path,                          \
               (choice)->layout->header_line, __VA_ARGS__)

/* The QUANTITY_BITs that such a trace's values may have. */
static unsigned columns_value_kinds(enum trace_kind kind)
{
    if (kind == TRACE_RATE)
        return QUANTITY_BIT(QUANTITY_RATE) | QUANTITY_BIT(QUANTITY_SIZE);
    return QUANTITY_BIT(kind == TRACE_DELAY ? QUANTITY_TIME : QUANTITY_PROBABILITY);
}

static const char *unit_examples(enum trace_kind kind)
{
    if (kind == TRACE_RATE)
        return "Mbit/s or kbit/s, or bytes for the bytes of each interval";
    return kind == TRACE_DELAY ? "ms, us or s" : "% or fraction";
}

static const char *name_of(const struct layout *layout, size_t index)
{
    return layout->names ? layout->names[index] : "";
}

static char *list_names(const struct layout *layout)
{
    if (!layout->names)
        return g_strdup_printf("a number from 1 to %zu", layout->width);
    GString *list = g_string_new("one of ");
    for (size_t i = 0; i < MIN(layout->width, NAMES_LISTED_MOST); i++)
        g_string_append_printf(list, "%s%.40s", i ? ", " : "", layout->names[i]);
    return g_string_free(g_string_append(list, layout->width > NAMES_LISTED_MOST ? "..." : ""),
                         FALSE);
}

/* "rate" also finds "Rate (Mbit/s)". */
static bool is_named(const char *name, const char *wanted)
{
    size_t length = strlen(wanted);
    if (length == 0 || g_ascii_strncasecmp(name, wanted, length) != 0)
        return false;
    const char *rest = name + length + strspn(name + length, " ");
    return *rest == '\0' || *rest == '(' || *rest == '[';
}

static bool find_column(const struct choice *choice, const char *option, const char *wanted,
                        size_t *index)
{
    const struct layout *layout = choice->layout;
    size_t found = 0;
    for (size_t i = layout->width; i-- > 0;) {
        if (is_named(name_of(layout, i), wanted) && (i == 0 || i - 1 != layout->day_column)) {
            *index = i;
            found++;
        }
    }
    guint64 number;
    if (found == 0 && g_ascii_string_to_unsigned(wanted, 10, 1, layout->width, &number, NULL)) {
        *index = number - 1;
        return true;
    }
    if (found == 0 && layout->day_column != NO_COLUMN &&
        is_named(name_of(layout, layout->day_column + 1), wanted)) {
        *index = layout->day_column;
        return true;
    }
    if (found > 1)
        return fail_choice(choice, "%zu columns are named \"%s\"; set %s.%s to one's number", found,
                           wanted, choice->request->key, option);
    g_autofree char *names = list_names(layout);
    return found == 1 || fail_choice(choice, "there is no column \"%s\"; set %s.%s to %s", wanted,
                                     choice->request->key, option, names);
}

static bool names_a_time(const char *name)
{
    static const char *const words[] = {"time",     "timestamp", "t",     "ts",       "date",
                                        "datetime", "elapsed",   "epoch", "unixtime", "seconds",
                                        "second",   "secs",      "sec",   NULL};
    g_autofree char *word = g_ascii_strdown(name, (gssize)strcspn(name, NAME_BREAKS));
    return g_strv_contains(words, word);
}

static bool choose_time_column(const struct choice *choice, struct columns *columns)
{
    const struct layout *layout = choice->layout;
    const struct trace_reading *reading = choice->request->reading;
    size_t *index = &columns->time.index;
    if (reading->time)
        return find_column(choice, "time", reading->time, index);
    size_t found = layout->day_column != NO_COLUMN;
    *index = layout->day_column;
    for (size_t i = 0; i < layout->width && layout->day_column == NO_COLUMN; i++) {
        struct date date;
        if (i != columns->value.index &&
            (names_a_time(name_of(layout, i)) || date_scan(table_cell(choice->table, i), &date))) {
            *index = i;
            found++;
        }
    }
    if (found == 1)
        return true;
    *index = columns->value.index == 0;
    g_autofree char *names = list_names(layout);
    return layout->width == 2 ||
           fail_choice(choice, "which of these %zu columns holds the time? Set %s.time to %s",
                       layout->width, choice->request->key, names);
}

static bool parse_unit(const char *name, unsigned kinds, struct column *column)
{
    g_autofree char *one = g_strconcat("1", name, NULL);
    struct quantity unit = {QUANTITY_PROBABILITY, PROBABILITY_ONE};
    if (g_ascii_strcasecmp(name, "days") == 0) {
        g_free(one);
        one = g_strdup("24h");
    }
    bool fraction =
        kinds & QUANTITY_BIT(QUANTITY_PROBABILITY) && g_ascii_strcasecmp(name, "fraction") == 0;
    bool wordlike = g_ascii_isalpha(*name) || *name == '%' || (uint8_t)*name >= 0x80;
    if (!fraction &&
        !(wordlike && !strpbrk(name, "0123456789") && quantity_parse(one, kinds, &unit, NULL)))
        return false;
    column->unit = unit;
    g_strlcpy(column->unit_name, name, sizeof column->unit_name);
    return true;
}

/* From a name such as "time_ms", "Rate (kbit/s)" or "Bytes received". */
static bool take_hint(const char *name, unsigned kinds, struct column *column)
{
    g_auto(GStrv) words = g_strsplit_set(name, NAME_BREAKS, -1);
    const char *last = "";
    const char *bytes = NULL;
    for (char **word = words; *word; word++) {
        last = **word ? *word : last;
        bytes = g_ascii_strcasecmp(*word, "bytes") == 0 ? *word : bytes;
    }
    /* "Mb" in a header is more likely bits than bytes. */
    if (!g_str_has_suffix(last, "b") && parse_unit(last, kinds, column))
        return true;
    return bytes && !strstr(name, "per") &&
           !parse_unit(last, QUANTITY_BIT(QUANTITY_TIME), column) &&
           parse_unit(bytes, kinds, column);
}

/* The one column, if there is just one, whose name gives a fitting unit. */
static size_t only_hinted_column(const struct choice *choice)
{
    size_t index = NO_COLUMN;
    size_t found = 0;
    for (size_t i = 0; i < choice->layout->width; i++) {
        const char *name = name_of(choice->layout, i);
        struct column hint;
        if (!names_a_time(name) &&
            take_hint(name, columns_value_kinds(choice->request->kind), &hint)) {
            index = i;
            found++;
        }
    }
    return found == 1 ? index : NO_COLUMN;
}

static bool choose_indices(const struct choice *choice, struct columns *columns)
{
    const struct layout *layout = choice->layout;
    const struct trace_reading *reading = choice->request->reading;
    const char *key = choice->request->key;
    size_t *value = &columns->value.index;
    if (reading->value && !find_column(choice, "value", reading->value, value))
        return false;
    size_t time_width = reading->step > 0 ? 0 : 1 + (layout->day_column != NO_COLUMN);
    if (!reading->value && layout->width != time_width + 1 &&
        (*value = only_hinted_column(choice)) == NO_COLUMN) {
        g_autofree char *names = list_names(layout);
        return fail_choice(choice,
                           "which of these %zu columns holds the values? Set %s.value to %s",
                           layout->width, key, names);
    }
    if (reading->step > 0 && reading->time)
        return fail_input(choice->error, "set %s.step or %s.time, not both", key, key);
    if (reading->step <= 0 && !choose_time_column(choice, columns))
        return false;
    if (layout->day_column != NO_COLUMN && columns->time.index == layout->day_column + 1)
        columns->time.index--;
    if (*value == NO_COLUMN)
        *value = columns->time.index == 0 ? time_width : 0;
    return *value != columns->time.index ||
           fail_choice(choice, "%s.time and %s.value name the same column", key, key);
}

static bool mentions(const char *name, const char *const *parts)
{
    g_autofree char *lower = g_ascii_strdown(name, -1);
    for (; *parts; parts++) {
        if (g_pattern_match_simple(*parts, lower))
            return true;
    }
    return false;
}

static bool choose_time_unit(const struct choice *choice, struct columns *columns)
{
    static const char *const unclear[] = {"*ms",     "*us",    "*ns", "*milli*",
                                          "*micro*", "*nano*", NULL};
    const unsigned kinds = QUANTITY_BIT(QUANTITY_TIME);
    const char *given = choice->request->reading->time_unit;
    const char *name = name_of(choice->layout, columns->time.index);
    struct date date;
    columns->dates = date_scan(table_cell(choice->table, columns->time.index), &date);
    if (given)
        return parse_unit(given, kinds, &columns->time) ||
               fail_input(choice->error,
                          "%s.time_unit is \"%s\"; expected ns, us, ms, s, min, h or days",
                          choice->request->key, given);
    if (columns->dates || take_hint(name, kinds, &columns->time))
        return true;
    const char *cell = table_cell(choice->table, columns->time.index);
    if (g_ascii_strncasecmp(name, "date", 4) == 0 && strspn(cell, "0123456789") == 5)
        return fail_choice(
            choice, "%.40s may be a spreadsheet's count of days; set %s.time_unit to days or s",
            cell, choice->request->key);
    return (!mentions(name, unclear) && parse_unit("s", kinds, &columns->time)) ||
           fail_choice(choice, "in which unit is \"%s\"? Set %s.time_unit, for example to ms", name,
                       choice->request->key);
}

/* Two columns are seconds and Mbit/s, unless their header hints at something else. */
static bool is_plain_rate_log(const struct choice *choice, const struct columns *columns)
{
    static const char *const megabits[] = {"*mbps*", NULL};
    static const char *const unclear[] = {"*bps*", "*bit", "*bits*", "*byte*",    "*b/s*", "*kb*",
                                          "*mb",   "*_ms", "*(ms)",  "*delay*",   "*rtt*", "*loss*",
                                          "*gb*",  "*_s",  "*/s*",   "*latency*", "*%*",   NULL};
    const char *name = name_of(choice->layout, columns->value.index);
    return choice->request->kind == TRACE_RATE && columns->time.index != NO_COLUMN &&
           choice->layout->width == 2U + (choice->layout->day_column != NO_COLUMN) &&
           (mentions(name, megabits) || !mentions(name, unclear));
}

static bool choose_value_unit(const struct choice *choice, struct columns *columns)
{
    const struct trace_request *request = choice->request;
    const unsigned kinds = columns_value_kinds(request->kind);
    const char *given = request->reading->unit;
    struct column *value = &columns->value;
    if (given)
        return parse_unit(given, kinds, value) ||
               fail_input(choice->error, "%s.unit is \"%s\"; expected a unit such as %s",
                          request->key, given, unit_examples(request->kind));
    const char *cell = table_cell(choice->table, value->index);
    g_autofree char *pointed = g_strdelimit(g_strdup(cell), ",", '.');
    if (!cell_is_number(cell) && quantity_parse(pointed, kinds, &value->unit, NULL)) {
        value->unit.value = 0;
        return true;
    }
    return take_hint(name_of(choice->layout, value->index), kinds, value) ||
           (is_plain_rate_log(choice, columns) && parse_unit("Mbit/s", kinds, value)) ||
           fail_choice(choice, "in which unit are the values? Set %s.unit, for example to %s",
                       request->key, unit_examples(request->kind));
}

static bool choose_for_one_column(const struct choice *choice, struct columns *columns)
{
    const struct trace_request *request = choice->request;
    struct column hint;
    columns->opportunities =
        request->kind == TRACE_RATE && !request->reading->unit && !request->reading->time_unit &&
        !take_hint(name_of(choice->layout, 0), columns_value_kinds(TRACE_RATE), &hint);
    return columns->opportunities ||
           fail_choice(
               choice, "these values have no times; set %s.step to the time that each lasts%s",
               request->key,
               request->reading->unit ? "" : ", and .unit to their unit if the file names none");
}

bool columns_choose(struct columns *columns, const struct table *table, const struct layout *layout,
                    const struct trace_request *request, GError **error)
{
    const struct choice choice = {table, layout, request, error};
    *columns = (struct columns){.time.index = NO_COLUMN, .value.index = NO_COLUMN};
    if (layout->width == 1 && request->reading->step <= 0)
        return choose_for_one_column(&choice, columns);
    return choose_indices(&choice, columns) &&
           (columns->time.index == NO_COLUMN || choose_time_unit(&choice, columns)) &&
           choose_value_unit(&choice, columns);
}

static void describe_column(const struct column *column, const struct layout *layout,
                            const char *unit, GString *out)
{
    if (layout->names)
        g_string_append_printf(out, "\"%s\"", layout->names[column->index]);
    else
        g_string_append_printf(out, "column %zu", column->index + 1);
    if (*unit)
        g_string_append_printf(out, " as %s", unit);
}

void columns_describe(const struct columns *columns, const struct layout *layout, GString *out)
{
    if (columns->time.index != NO_COLUMN) {
        describe_column(&columns->time, layout, columns->dates ? "dates" : columns->time.unit_name,
                        g_string_append(out, "times from "));
        g_string_append(out, ", ");
    }
    describe_column(&columns->value, layout, columns->value.unit_name,
                    g_string_append(out, "values from "));
    if (columns->value.unit.kind == QUANTITY_SIZE)
        g_string_append(out, " in each interval");
}
