#include "common/scenario/general.h"

const char *const wait_method_names[] = {"hybrid", "sleep", "slack", "precompensate",
                                         "tick",   "busy",  NULL};
const char *const end_port_names[] = {"namespace", "tun", "tap", "interface", NULL};
const char *const attach_names[] = {"namespace", "preload", NULL};
const char *const time_names[] = {"real", "virtual", "relativistic", NULL};
const char *const topology_shape_names[] = {"none", "pairs", "chain", "dumbbell", NULL};
static const char *const stacks[] = {"auto", "kernel", "lwip", "guest", NULL};
static const char *const transports[] = {"udp", "tcp", NULL};
static const char *const policies[] = {"normal", "fifo", "rr", NULL};
static const char *const log_levels[] = {"totals", "packets", "stages", "blocks", NULL};
static const char *const capture_modes[] = {"none", "headers", "packets", NULL};

const char *end_device_name(const struct general_params *general, enum side side)
{
    const char *usual = side == SIDE_CLIENT ? "squall-client" : "squall-server";
    return general->ends[side].device ? general->ends[side].device : usual;
}

static const struct param_type ipv4_or_none;

static struct param as_plain_address(const struct param *param)
{
    struct param plain = *param;
    plain.type = param->type == &ipv4_or_none ? &param_ipv4 : &param_ipv6;
    return plain;
}

static bool parse_address(const struct param *param, const char *text, void *field,
                          const struct param_context *context, GError **error)
{
    struct param plain = as_plain_address(param);
    if (param_is_word(text, END_NO_ADDRESS))
        return param_text.parse(param, END_NO_ADDRESS, field, context, error);
    return plain.type->parse(&plain, text, field, context, error);
}

static char *format_as_text(const struct param *param, const void *field)
{
    return param_text.format(param, field);
}

static char *explain_address(const struct param *param)
{
    struct param plain = as_plain_address(param);
    g_autofree char *address = plain.type->explain(&plain);
    return g_strconcat(address, ", `" END_NO_ADDRESS "`", NULL);
}

static const struct param_type ipv4_or_none = {parse_address, format_as_text, explain_address,
                                               sizeof(char *)};
static const struct param_type ipv6_or_none = {parse_address, format_as_text, explain_address,
                                               sizeof(char *)};

static char *explain_path(const struct param *param G_GNUC_UNUSED)
{
    return g_strdup("a file");
}

static bool parse_path(const struct param *param, const char *text, void *field,
                       const struct param_context *context, GError **error)
{
    g_autofree char *path = param_file_path(context, text);
    g_autofree char *whole = g_canonicalize_filename(path, NULL);
    return param_text.parse(param, param_is_word(text, param->keyword) ? text : whole, field,
                            context, error);
}

/* Its contents are no part of the scenario. */
static const struct param_type file_path = {parse_path, format_as_text, explain_path,
                                            sizeof(char *)};

static char *explain_sysctls(const struct param *param G_GNUC_UNUSED)
{
    return g_strdup("a list of NAME=VALUE");
}

static bool parse_sysctls(const struct param *param, const char *text, void *field,
                          const struct param_context *context, GError **error)
{
    g_auto(GStrv) items = g_strsplit(param_is_word(text, param->keyword) ? "" : text, ",", -1);
    for (char **item = items; *item; item++) {
        if (!g_regex_match_simple("^\\s*[\\w-]+(\\.[\\w-]+)+\\s*=", *item, G_REGEX_RAW, 0))
            return fail_input(error, "\"%s\" is not NAME=VALUE, such as net.ipv4.tcp_timestamps=0",
                              *item);
    }
    return param_text.parse(param, text, field, context, error);
}

static const struct param_type sysctls = {parse_sysctls, format_as_text, explain_sysctls,
                                          sizeof(char *), .takes_list = true};

#define AT(field) offsetof(struct general_params, field)

/* clang-format off */
#define END_PARAMS(name, side)                                                                     \
    {name ".node", &param_text, AT(ends[side].node), "auto", .keyword = "auto",                    \
     .is_basic = true,                                                                             \
     .help = "The one of `nodes` that has the " name ". `auto` is this machine."},                 \
    {name ".stack", &param_choice, AT(ends[side].stack), "auto", .choices = stacks,                \
     .is_basic = true,                                                                             \
     .help = "Whose TCP/IP the " name " has. `auto` is the kernel's in real time, unless `attach` is `preload`; else lwIP's."},  \
    {name ".port", &param_choice, AT(ends[side].port), "namespace", .choices = end_port_names,     \
     .help = "A private namespace, or a device in the node's own network, which needs privilege."},\
    {name ".device", &param_text, AT(ends[side].device), "auto", .keyword = "auto",                \
     .help = "The name of that device. For `tun` and `tap`, `auto` is squall-" name "."},          \
    {name ".address", &ipv4_or_none, AT(ends[side].address), "auto", .keyword = "auto",            \
     .help = "The " name "'s IPv4 address. Only a device can have `none`."},                       \
    {name ".address6", &ipv6_or_none, AT(ends[side].address6), "auto", .keyword = "auto",          \
     .help = "The " name "'s IPv6 address. Where `address` is `none`, so is `auto`."},             \
    {name ".congestion_control", &param_text, AT(ends[side].congestion_control), "system",         \
     .keyword = "system",                                                                          \
     .is_basic = true,                                                                             \
     .help = "TCP congestion control, such as reno, cubic or bbr."},                               \
    {name ".ecn", &param_flag, AT(ends[side].ecn), "false",                                        \
     .is_basic = true,                                                                             \
     .help = "Have TCP ask for ECN on the connections that this end opens."},                      \
    {name ".tcp_send_buffer", &param_size, AT(ends[side].tcp_send_buffer), "auto",                 \
     "4KiB", "1GiB", "auto", .help = "The most that TCP's send buffer grows to. `auto` is enough for the path."},                 \
    {name ".tcp_receive_buffer", &param_size, AT(ends[side].tcp_receive_buffer), "auto",           \
     "4KiB", "1GiB", "auto", .help = "Likewise for its receive buffer."},                           \
    {name ".sack", &param_flag, AT(ends[side].sack), "true",                                       \
     .help = "Let TCP use selective acknowledgements."},                                           \
    {name ".frto", &param_flag, AT(ends[side].frto), "true",                                       \
     .help = "Let TCP detect spurious timeouts by F-RTO."},                                        \
    {name ".initial_window", &param_number, AT(ends[side].initial_window), "auto", "1", "1000",    \
     "auto", .help = "TCP's first congestion window, in segments. Linux's own is 10."},            \
    {name ".sysctls", &sysctls, AT(ends[side].sysctls), "none", .keyword = "none",                 \
     .help = "More of the kernel's settings: in a namespace those under `net`, in a guest any."},  \
    {name ".kernel", &file_path, AT(ends[side].kernel), "auto", .keyword = "auto",                      \
     .help = "A guest's User-mode Linux. `auto` is the one that `squall guest-kernel` has built."}

const struct param general_params_table[] = {
    {"format", &param_number, AT(format), "1", "1", G_STRINGIFY(SCENARIO_FORMAT),
     .help = "The version of the scenario format."},
    {"description", &param_text, AT(description), "",
     .is_basic = true,
     .help = "One line about the scenario, shown by `check` and `presets`."},
    {"seed", &param_number, AT(seed), "1", "0", "9223372036854775806",
     .is_basic = true,
     .help = "All random draws derive from this and the stage's name."},
    {"attach", &param_choice, AT(attach), "namespace", .choices = attach_names,
     .is_basic = true,
     .help = "How programs reach the path: in a private network; or, with no TUN or namespace, by LD_PRELOAD."},
    {"time", &param_choice, AT(time), "real", .choices = time_names,
     .is_basic = true,
     .help = "The clock of a run: the machine's; from event to event; the machine's over `dilation`."},
    {"dilation", &param_factor, AT(dilation), "1", "0.000001", "1000000",
     .help = "Real seconds for each second of relativistic time."},
    {"warp", &param_flag, AT(warp), "true",
     .help = "In relativistic time, skip the stretches in which no packet is in flight."},
    {"topology.shape", &param_choice, AT(topology.shape), "none", .choices = topology_shape_names,
     .help = "Many hosts in simulated time, with the pipeline as their link."},
    {"topology.hosts", &param_number, AT(topology.hosts), "2", "2", "1000000",
     .help = "How many. Half are clients, except in a chain."},
    {"transport", &param_choice, AT(transport), "udp", .choices = transports,
     .is_basic = true,
     .help = "What carries packets between nodes."},
    {"mtu", &param_size, AT(mtu), "1500", "68", "65535",
     .is_basic = true,
     .help = "The largest IP packet at both ends. Below 1280 there is no IPv6."},
    {"offload", &param_flag, AT(offload), "true",
     .help = "Take super-packets from the ends' kernels. The models see each segment either way."},
    {"memory_limit", &param_size, AT(memory_limit), "2GiB", "1MiB", "1TiB",
     .help = "Memory for packets in flight. Past it, packets are lost outside the model."},
    {"linger", &param_time, AT(linger), "1s", "0", "1h",
     .help = "How long packets in flight may take to land after the command has exited."},
    {"time_limit", &param_time, AT(time_limit), "none", "1ms", "8760h", "none",
     .is_basic = true,
     .help = "End the run after this long. One with a command or a workload is then incomplete."},
    {"load_address", &param_text, AT(load_address), "127.0.0.1",
     .help = "The machine's address at which `load.port` listens."},
    {"capture", &param_choice, AT(capture), "none", .choices = capture_modes,
     .is_basic = true,
     .help = "Keep each packet's headers, or all of it, in the log, for `export --format pcap`."},

    {"timing.method", &param_choice, AT(timing.method), "hybrid", .choices = wait_method_names,
     .help = "How the node waits for the next departure."},
    {"timing.tick_rate", &param_frequency, AT(timing.tick_rate), "8192Hz", "2Hz", "100kHz",
     .help = "Interrupts per second for the `tick` method."},
    {"timing.policy", &param_choice, AT(timing.policy), "normal", .choices = policies,
     .help = "The scheduling policy of the node's packet thread."},
    {"timing.priority", &param_number, AT(timing.priority), "10", "1", "99",
     .help = "The real-time priority under `fifo` and `rr`."},
    {"timing.cpu", &param_number, AT(timing.cpu), "any", "0", "1023", "any",
     .help = "The processor to pin the packet thread to."},
    {"timing.mlockall", &param_flag, AT(timing.mlockall), "false",
     .help = "Lock the node's memory, so that it is never paged out."},
    {"timing.quantum", &param_time, AT(timing.quantum), "100us", "0", "10ms",
     .help = "Adjacent segments of a super-packet that fall due within this leave together."},
    {"timing.tolerance", &param_time, AT(timing.tolerance), "10ms", "1ns", "1h",
     .help = "A run is suspect if over 1% of packets are later than this, or any is 10 times later."},
    {"timing.hard_limit", &param_time, AT(timing.hard_limit), "none", "1ns", "1h", "none",
     .help = "Abort the run when a packet is later than this."},

    {"log.level", &param_choice, AT(log.level), "stages", .choices = log_levels,
     .is_basic = true,
     .help = "Log totals; each packet's entry and fate too; its way through each stage; radio blocks."},
    {"log.size_limit", &param_size, AT(log.size_limit), "4GiB", "1KiB", "1024TiB", "none",
     .help = "Stop logging at this size. The totals stay whole."},
    {"log.buffer", &param_size, AT(log.buffer), "16MiB", "256KiB", "4GiB",
     .help = "Memory that bridges a slow disk."},
    {"log.tcp_interval", &param_time, AT(log.tcp_interval), "auto", "0", "1h", "auto",
     .help = "How often the ends' congestion windows are noted; 0 for never. `auto` is 50 ms with "
             "workloads, or in a guest the time of 20 packets if that is more; else never."},

    END_PARAMS("client", SIDE_CLIENT),
    END_PARAMS("server", SIDE_SERVER),
    {"server.wait", &param_time, AT(server_wait), "3s", "0", "1h",
     .help = "The longest that the client waits for the `--server` command to listen."},
    {"guest.memory", &param_size, AT(guest.memory), "1GiB", "64MiB", "64GiB",
     .help = "Of each guest. Only what it uses is taken from the machine."},
    {"guest.start", &param_number, AT(guest.start), "1767225600", "0", "4000000000", "now",
     .help = "The date at which guests boot, in seconds since 1970. The default is 2026-01-01."},
    {"guest.patience", &param_time, AT(guest.patience), "3s", "10ms", "8760h",
     .help = "Real time for which a guest may compute in no virtual time, before that starts to count."},
    {"guest.stall_limit", &param_time, AT(guest.stall_limit), "30s", "100ms", "8760h",
     .help = "End the run when a guest computes for this much real time with no packet or output."},
    {"guest.idle_limit", &param_time, AT(guest.idle_limit), "3h", "1s", "8760h",
     .help = "End the run when the guests send and print nothing for this much virtual time."},
    {0},
};
/* clang-format on */
