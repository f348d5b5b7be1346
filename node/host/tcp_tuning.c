#include "node/host/tcp_tuning.h"

#include "common/io.h"
#include "node/host/namespace.h"

#include <inttypes.h>

/* The kernel spends half of a buffer on bookkeeping, and recovery from a loss needs two windows. */
#define BUFFER_OVER_WINDOW 4
#define BUFFER_MOST (INT64_C(1) << 30)
/* A path with no rate is taken to have this one. */
#define UNLIMITED_AS_RATE INT64_C(10000000000)

struct buffer_sizes {
    int64_t least;
    int64_t first;
    int64_t most;
};

static char *read_sysctl(const char *name)
{
    g_autofree char *path = g_strconcat("/proc/sys/net/", name, NULL);
    char *text = NULL;
    return g_file_get_contents(path, &text, NULL, NULL) ? g_strstrip(text) : g_strdup("");
}

static struct buffer_sizes read_sizes(const char *name)
{
    g_autofree char *text = read_sysctl(name);
    char *at = text;
    struct buffer_sizes sizes;
    sizes.least = g_ascii_strtoll(at, &at, 10);
    sizes.first = g_ascii_strtoll(at, &at, 10);
    sizes.most = g_ascii_strtoll(at, &at, 10);
    return sizes;
}

static bool set_buffer(const char *name, int64_t most)
{
    struct buffer_sizes sizes = read_sizes(name);
    g_autofree char *value = g_strdup_printf("%" PRId64 " %" PRId64 " %" PRId64,
                                             MIN(sizes.least, most), MIN(sizes.first, most), most);
    return namespace_sysctl(name, value);
}

struct tcp_buffer {
    const char *key;
    const char *sysctl;
    int64_t asked;
    enum direction data;
};

static char *shortfall(const struct tcp_buffer *buffer, enum side side, int64_t size, double window)
{
    GString *text = g_string_new(NULL);
    g_string_printf(text, "%s.%s is ", side_name(side), buffer->key);
    quantity_describe(text, QUANTITY_SIZE, (double)size);
    g_string_append_printf(text, ", but the %s's bandwidth-delay product is ",
                           direction_name(buffer->data));
    quantity_describe(text, QUANTITY_SIZE, window);
    return g_string_free(g_string_append(text, ": one TCP flow cannot fill it"), FALSE);
}

static bool tune_buffer(const struct scenario *scenario, enum side side,
                        const struct tcp_buffer *buffer, GPtrArray *notes, GError **error)
{
    struct path_outline path = scenario_outline(scenario, buffer->data);
    nanos round_trip =
        path.delay + scenario_outline(scenario, direction_reverse(buffer->data)).delay;
    bool limited = path.rate != RATE_UNLIMITED;
    double window =
        (double)(limited ? path.rate : UNLIMITED_AS_RATE) / 8 * nanos_in(round_trip, SECOND);
    int64_t wanted = (int64_t)MIN(BUFFER_OVER_WINDOW * window, (double)BUFFER_MOST);

    int64_t size = read_sizes(buffer->sysctl).most;
    if (buffer->asked != PARAM_KEYWORD) {
        if (!set_buffer(buffer->sysctl, buffer->asked))
            return fail_errno(error, "cannot set %s.%s", side_name(side), buffer->key);
        size = buffer->asked;
    } else if (wanted > size && set_buffer(buffer->sysctl, wanted)) {
        size = wanted;
    }
    if (limited && size > 0 && (double)size < window)
        g_ptr_array_add(notes, shortfall(buffer, side, size, window));
    return true;
}

bool tcp_tuning_set_buffers(const struct scenario *scenario, enum side side, GPtrArray *notes,
                            GError **error)
{
    const struct end_params *end = &scenario->general.ends[side];
    enum direction outgoing = side == SIDE_CLIENT ? UPLINK : DOWNLINK;
    struct tcp_buffer send = {"tcp_send_buffer", "ipv4/tcp_wmem", end->tcp_send_buffer, outgoing};
    struct tcp_buffer receive = {"tcp_receive_buffer", "ipv4/tcp_rmem", end->tcp_receive_buffer,
                                 direction_reverse(outgoing)};
    return tune_buffer(scenario, side, &send, notes, error) &&
           tune_buffer(scenario, side, &receive, notes, error);
}

static bool set_named(const struct host_plan *plan, enum side side, char *assignment,
                      GError **error)
{
    char *value = strchr(assignment, '=');
    *value++ = '\0';
    const char *name = g_strstrip(assignment);
    g_autofree char *path = g_strdelimit(g_strconcat("/proc/sys/", name, NULL), ".", '/');
    /* The others are the whole machine's. */
    if (!host_plan_is_guest(plan, side) && !g_str_has_prefix(name, "net."))
        return fail_input(error,
                          "%s.sysctls: only a guest can set %s; a namespace has its own under net",
                          side_name(side), name);
    return io_write_text(path, g_strstrip(value)) ||
           fail_input_errno(error, "%s.sysctls: cannot set %s to \"%s\"", side_name(side), name,
                            value);
}

bool tcp_tuning_set_sysctls(const struct host_plan *plan, enum side side, GError **error)
{
    const struct end_params *end = host_plan_end(plan, side);
    if ((end->ecn && !namespace_sysctl("ipv4/tcp_ecn", "1")) ||
        (!end->sack && !namespace_sysctl("ipv4/tcp_sack", "0")) ||
        (!end->frto && !namespace_sysctl("ipv4/tcp_frto", "0")))
        return fail_errno(error, "cannot set the %s's ecn, sack or frto", side_name(side));
    g_auto(GStrv) assignments = g_strsplit(end->sysctls ? end->sysctls : "", ",", -1);
    for (char **each = assignments; *each; each++) {
        if (!set_named(plan, side, *each, error))
            return false;
    }
    return true;
}

void tcp_tuning_allow_all(void)
{
    g_autofree char *available = read_sysctl("ipv4/tcp_available_congestion_control");
    namespace_sysctl("ipv4/tcp_allowed_congestion_control", available);
}

bool tcp_tuning_set_congestion_control(const struct scenario *scenario, enum side side,
                                       const char **by_route, GError **error)
{
    const char *name = scenario->general.ends[side].congestion_control;
    if (!name || namespace_sysctl("ipv4/tcp_congestion_control", name))
        return true;
    /* A namespace's default must be on the machine's allowed list, but a route's need not. */
    g_autofree char *available = read_sysctl("ipv4/tcp_available_congestion_control");
    g_auto(GStrv) names = g_strsplit(available, " ", -1);
    if (!g_strv_contains((const char *const *)names, name))
        return fail_input(error,
                          "%s.congestion_control: this kernel has no \"%s\" loaded, only: %s",
                          side_name(side), name, available);
    *by_route = name;
    return true;
}
