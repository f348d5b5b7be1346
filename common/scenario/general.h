/* The parameters of a scenario that belong to no stage. */
#ifndef SQUALL_COMMON_SCENARIO_GENERAL_H
#define SQUALL_COMMON_SCENARIO_GENERAL_H

#include "common/nanos.h"
#include "common/param/param.h"

#define SCENARIO_FORMAT 1
#define IPV6_LEAST_MTU 1280

enum wait_method {
    WAIT_HYBRID,
    WAIT_SLEEP,
    WAIT_SLACK,
    WAIT_PRECOMPENSATE,
    WAIT_TICK,
    WAIT_BUSY,
    WAIT_METHODS
};
extern const char *const wait_method_names[];

enum scheduling_policy {
    POLICY_NORMAL,
    POLICY_FIFO,
    POLICY_RR,
};

struct timing_params {
    enum wait_method method;
    int64_t tick_rate;
    enum scheduling_policy policy;
    int64_t priority;
    int64_t cpu;
    bool mlockall;
    nanos quantum;
    nanos tolerance;
    nanos hard_limit;
};

/* How much later than planned a frame may come over a hop. */
static inline nanos hop_tolerance(const struct timing_params *timing)
{
    return timing->tolerance / 10;
}

/* The values are stored in logs. */
enum log_level {
    LOG_TOTALS,
    LOG_PACKETS,
    LOG_STAGES,
    LOG_BLOCKS,
};

struct log_params {
    enum log_level level;
    int64_t size_limit;
    int64_t buffer;
    nanos tcp_interval;
};

enum capture_mode {
    CAPTURE_NONE,
    CAPTURE_HEADERS,
    CAPTURE_PACKETS,
};

enum side {
    SIDE_CLIENT,
    SIDE_SERVER,
};
#define SIDES 2

static inline const char *side_name(enum side side)
{
    return side == SIDE_CLIENT ? "client" : "server";
}

enum transport {
    TRANSPORT_UDP,
    TRANSPORT_TCP,
};

enum end_port {
    END_NAMESPACE,
    END_TUN,
    END_TAP,
    END_INTERFACE,
};
extern const char *const end_port_names[];

/* What an address holds where the end is to have none. NULL leaves the choice to Squall. */
#define END_NO_ADDRESS "none"

enum time_mode {
    TIME_REAL,
    TIME_VIRTUAL,
    TIME_RELATIVISTIC,
};
extern const char *const time_names[];

enum attach_method {
    ATTACH_NAMESPACE,
    ATTACH_PRELOAD,
};
extern const char *const attach_names[];

enum stack_choice {
    STACK_AUTO,
    STACK_KERNEL,
    STACK_LWIP,
    STACK_GUEST,
};

enum topology_shape {
    TOPOLOGY_NONE,
    TOPOLOGY_PAIRS,
    TOPOLOGY_CHAIN,
    TOPOLOGY_DUMBBELL,
};
extern const char *const topology_shape_names[];

struct topology_params {
    enum topology_shape shape;
    int64_t hosts;
};

struct end_params {
    const char *node;
    enum stack_choice stack;
    enum end_port port;
    const char *device;
    const char *address;
    const char *address6;
    const char *congestion_control;
    bool ecn;
    int64_t tcp_send_buffer;
    int64_t tcp_receive_buffer;
    bool sack;
    bool frto;
    int64_t initial_window;
    const char *sysctls; /* NAME=VALUE, with commas between; may be NULL */
    const char *kernel;
};

struct guest_params {
    int64_t memory;
    int64_t start; /* seconds since 1970 */
    nanos patience;
    nanos stall_limit;
    nanos idle_limit;
};

/* Whether the end is in its node's own network, rather than in a private one. */
static inline bool end_is_device(const struct end_params *end)
{
    return end->port != END_NAMESPACE;
}

static inline bool end_is_ethernet(const struct end_params *end)
{
    return end->port == END_TAP || end->port == END_INTERFACE;
}

struct general_params {
    int64_t format;
    const char *description;
    int64_t seed;
    enum attach_method attach;
    enum time_mode time;
    double dilation;
    bool warp;
    struct topology_params topology;
    enum transport transport;
    int64_t mtu;
    bool offload;
    int64_t memory_limit;
    nanos linger;
    nanos time_limit;
    const char *load_address;
    nanos server_wait;
    struct timing_params timing;
    struct log_params log;
    enum capture_mode capture;
    struct end_params ends[SIDES];
    struct guest_params guest;
};

extern const struct param general_params_table[];

/* Never STACK_AUTO. */
static inline enum stack_choice end_stack(const struct general_params *general, enum side side)
{
    if (general->ends[side].stack != STACK_AUTO)
        return general->ends[side].stack;
    const bool preloads = general->attach == ATTACH_PRELOAD && !end_is_device(&general->ends[side]);
    return general->time == TIME_REAL && !preloads ? STACK_KERNEL : STACK_LWIP;
}

/* Whether the end's programs use the machine's sockets, which are bridged to its lwIP host. */
static inline bool end_is_bridged(const struct general_params *general, enum side side)
{
    return general->attach == ATTACH_PRELOAD && general->time == TIME_REAL &&
           end_stack(general, side) == STACK_LWIP;
}

/* For an end that is a device. */
const char *end_device_name(const struct general_params *general, enum side side);

#endif
