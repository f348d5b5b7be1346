/* The keys of a trace, which a stage's table includes once for each trace that it takes. */
#ifndef SQUALL_COMMON_TRACE_TRACE_PARAMS_H
#define SQUALL_COMMON_TRACE_TRACE_PARAMS_H

#include "common/param/param.h"
#include "common/trace/reading.h"

struct trace_params {
    struct trace_file {
        const char *path; /* NULL for none */
        const struct trace *trace;
    } file;
    bool loop;
    nanos offset;
    struct trace_reading reading;
};

/* For `file`, which they load once the other keys have their values. */
extern const struct param_type param_rate_trace, param_delay_trace, param_loss_trace;
extern const char *const stamp_place_names[];
extern const char *const date_order_names[];
extern const char *const decimal_mark_names[];

/* clang-format off */
#define TRACE_AT(at, field) ((at) + offsetof(struct trace_params, field))
#define TRACE_TEXT_PARAM(name, key, at, text)                                                      \
    {name "." #key, &param_text, TRACE_AT(at, reading.key), "auto", .keyword = "auto",             \
     .serves = name ".file", .help = (text)}
#define TRACE_CHOICE_PARAM(name, key, at, fallback, names, text)                                   \
    {name "." #key, &param_choice, TRACE_AT(at, reading.key), fallback, .choices = (names),        \
     .serves = name ".file", .help = (text)}

/* All but `file`. `at` is the offset of the struct trace_params. */
#define TRACE_PARAMS(name, at)                                                                     \
    {name ".loop", &param_flag, TRACE_AT(at, loop), "true", .help = "Start over at the end."},     \
    {name ".offset", &param_time, TRACE_AT(at, offset), "0", "0", "87600h",                        \
     .help = "How far into the trace the run starts."},                                            \
    TRACE_TEXT_PARAM(name, time, at, "The column of times, by name or by number from 1."),         \
    TRACE_TEXT_PARAM(name, time_unit, at, "Their unit, unless they are dates."),                   \
    TRACE_TEXT_PARAM(name, value, at, "The column of values."),                                    \
    TRACE_TEXT_PARAM(name, unit, at, "Their unit."),                                               \
    {name ".step", &param_time, TRACE_AT(at, reading.step), "none", "1ns", "24h", "none",          \
     .serves = name ".file", .help = "How long each value lasts, in place of times."},             \
    TRACE_CHOICE_PARAM(name, stamp, at, "start", stamp_place_names,                                \
                       "Which end of its interval a row's time marks."),                           \
    TRACE_CHOICE_PARAM(name, date_order, at, "auto", date_order_names, "How 01/02/2024 reads."),   \
    TRACE_CHOICE_PARAM(name, decimal_mark, at, "auto", decimal_mark_names,                         \
                       "How 1,500 reads. The other mark groups thousands."),                       \
    {name ".sort", &param_flag, TRACE_AT(at, reading.sort), "false", .serves = name ".file",       \
     .help = "Sort the rows by time."}
/* clang-format on */

static inline struct trace_play trace_play_of(const struct trace_params *params)
{
    return (struct trace_play){params->file.trace, params->offset, params->loop};
}

/* Appends what the trace is, and how it is played. There must be one. */
void trace_describe(const struct trace_params *params, GString *out);

#endif
