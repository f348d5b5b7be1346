/* Settles which of a table's columns hold a trace, and in which units, or says what is lacking. */
#ifndef SQUALL_COMMON_TRACE_COLUMNS_H
#define SQUALL_COMMON_TRACE_COLUMNS_H

#include "common/quantity.h"
#include "common/trace/layout.h"

#define UNIT_NAME_SIZE 24

struct column {
    size_t index;         /* NO_COLUMN for the time of a trace with a fixed step */
    struct quantity unit; /* of value 0 where each cell carries its own */
    char unit_name[UNIT_NAME_SIZE];
};

struct columns {
    bool opportunities; /* a Mahimahi trace, of which the rest says nothing */
    bool dates;
    struct column time;
    struct column value; /* of sizes, for bytes in each interval */
};

/* The table holds the first row of data. */
bool columns_choose(struct columns *columns, const struct table *table, const struct layout *layout,
                    const struct trace_request *request, GError **error);

/* Appends, for example: times in column 1 (s), values in "rate" (Mbit/s) */
void columns_describe(const struct columns *columns, const struct layout *layout, GString *out);

#endif
