#include "common/stages/link.h"

#define AT(field) offsetof(struct link_params, field)

/* clang-format off */
static const struct param params[] = {
    {"rate", &param_drawn_rate, AT(rate), "unlimited", "1bit/s", "10Tbit/s", "unlimited",
     .replaces = "trace.file",
     .is_basic = true,
     .help = "How fast the transmitter sends, counting IP bytes and `overhead`."},
    {"rate_interval", &param_drawn_time, AT(rate_interval), "1s", "100us", "8760h",
     .help = "How long a rate that is drawn from a distribution holds."},
    {"overhead", &param_size, AT(overhead), "0", "0", "65535",
     .help = "Bytes of framing that each packet costs the transmitter."},
    {"cell.size", &param_size, AT(cell_size), "none", "1", "65535", "none",
     .help = "A packet, with its overhead, fills whole cells of this size."},
    {"cell.overhead", &param_size, AT(cell_overhead), "0", "0", "1000",
     .help = "What each cell costs besides."},
    {"allocation.delay", &param_drawn_time, AT(allocation_delay), "0", "0", "24h",
     .help = "What it takes to get the channel, once it has been given up."},
    {"allocation.hold", &param_drawn_time, AT(allocation_hold), "0", "0", "24h",
     .help = "How long an idle channel is kept."},
    {"trace.file", &param_rate_trace, AT(trace), "none", .keyword = "none", .replaces = "rate",
     .is_basic = true,
     .help = "A Mahimahi trace or a rate log, in place of `rate`."},
    TRACE_PARAMS("trace", AT(trace)),
    SHARED_PARAMS,
    {0},
};
/* clang-format on */

static struct bearer_outline outline(const void *const values[DIRECTIONS], enum direction direction)
{
    const struct link_params *link = values[direction];
    int64_t rate =
        distribution_is_set(&link->rate) ? distribution_mean(&link->rate) : RATE_UNLIMITED;
    if (link->trace.file.trace)
        rate = MAX(link->trace.file.trace->mean, 1);
    return (struct bearer_outline){.rate = rate, .overhead = link->overhead};
}

static void describe(const void *const values[DIRECTIONS], enum direction direction, GString *out)
{
    const struct link_params *link = values[direction];
    bool limited = link->trace.file.trace || distribution_is_set(&link->rate);
    if (link->trace.file.trace)
        trace_describe(&link->trace, out);
    else if (limited)
        distribution_describe(out, QUANTITY_RATE, &link->rate);
    else
        g_string_append(out, "unlimited rate");
    if (distribution_varies(&link->rate))
        distribution_describe(g_string_append(out, " drawn every "), QUANTITY_TIME,
                              &link->rate_interval);
    if (limited && link->overhead > 0)
        g_string_append_printf(out, " with %d bytes of overhead a packet", (int)link->overhead);
    if (limited && link->cell_size != PARAM_KEYWORD)
        g_string_append_printf(out, " in cells of %d + %d bytes", (int)link->cell_size,
                               (int)link->cell_overhead);
    if (distribution_mean(&link->allocation_delay) > 0) {
        distribution_describe(g_string_append(out, ", "), QUANTITY_TIME, &link->allocation_delay);
        distribution_describe(g_string_append(out, " to get the channel after idling for "),
                              QUANTITY_TIME, &link->allocation_hold);
    }
}

const struct stage_type link_type = {
    .name = "link",
    .help = "A transmitter with a rate, or with a recorded trace.",
    .params = params,
    .params_size = sizeof(struct link_params),
    .outline = outline,
    .describe = describe,
};
