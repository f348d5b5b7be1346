/*
 * The parameters that every stage type has. A type's own struct starts with struct shared_params,
 * and its table ends with SHARED_PARAMS.
 */
#ifndef SQUALL_COMMON_STAGES_SHARED_PARAMS_H
#define SQUALL_COMMON_STAGES_SHARED_PARAMS_H

#include "common/param/distribution.h"
#include "common/param/match.h"
#include "common/stages/queue_params.h"
#include "common/stages/stage_type.h"
#include "common/trace/trace_params.h"

#define LOAD_USERS_MOST 10000
#define JITTER_DEVIATIONS_MOST 4

enum jitter_shape {
    JITTER_UNIFORM,
    JITTER_NORMAL,
    JITTER_PARETO,
    JITTER_PARETO_NORMAL
};
enum error_unit {
    PER_PACKET,
    PER_BIT
};
enum error_action {
    ERROR_DROPS,
    ERROR_CORRUPTS,
    ERROR_DELAYS
};
enum outage_data {
    DATA_LOST,
    DATA_KEPT
};
enum load_type {
    LOAD_POISSON,
    LOAD_CONSTANT,
    LOAD_ON_OFF
};
enum filter_protocol {
    FILTER_ANY,
    FILTER_TCP,
    FILTER_UDP,
    FILTER_ICMP
};

extern const char *const jitter_shape_names[];
extern const char *const error_unit_names[];
extern const char *const error_action_names[];
extern const char *const outage_data_names[];
extern const char *const load_type_names[];
extern const char *const filter_protocol_names[];

/* All of these are probabilities. */
struct gilbert_params {
    int64_t to_bad, to_good;
    int64_t in_bad, in_good;
};

struct four_state_params {
    int64_t p13, p31, p32, p23, p14;
};

struct correlation_params {
    int64_t jitter, loss, duplicate, corrupt, reorder;
};

struct error_params {
    enum error_unit unit;
    int64_t rate;
    struct gilbert_params gilbert;
    struct four_state_params four_state;
    struct number_set packets;
    enum error_action action;
    struct distribution delay;
};

struct reorder_params {
    int64_t chance;
    int64_t gap;
    struct distribution delay;
};

/* Something that happens again and again: an outage or a delay spike. */
struct episode_params {
    struct distribution interval;
    struct distribution length;
};

struct load_params {
    enum load_type type;
    int64_t rate;
    int64_t users;
    struct distribution size;
    struct distribution on;
    struct distribution off;
    int64_t port;
};

struct filter_params {
    enum filter_protocol protocol;
    struct prefix address;
    struct number_set port;
    struct number_set dscp;
    bool invert;
};

struct shared_params {
    const char *node;
    struct distribution delay;
    nanos jitter;
    enum jitter_shape jitter_shape;
    bool keep_order;
    bool loss_first;
    bool loss_marks;
    int64_t loss;
    int64_t duplicate;
    int64_t corrupt;
    struct correlation_params correlation;
    struct reorder_params reorder;
    struct error_params errors;
    struct queue_params queue;
    bool down;
    struct episode_params outage;
    enum outage_data outage_data;
    struct episode_params spike;
    struct load_params load;
    struct filter_params filter;
    struct trace_params delay_trace;
    struct trace_params loss_trace;
};

#define SHARED(field) offsetof(struct shared_params, field)
/* clang-format off */
#define CHANCE_PARAM(name, field, fallback, text)                                                  \
    {name, &param_probability, SHARED(field), fallback, "0%", "100%", .help = (text)}

#define SHARED_PARAMS                                                                              \
    {"node", &param_text, SHARED(node), "local", .keyword = "local",                               \
     .is_basic = true,                                                                             \
     .help = "The one of `nodes` that runs the stage."},                                           \
    {"delay", &param_drawn_time, SHARED(delay), "0", "0", "24h",                                   \
     .is_basic = true,                                                                             \
     .help = "One-way propagation delay, drawn for each packet."},                                 \
    {"jitter", &param_time, SHARED(jitter), "0", "0", "24h",                                       \
     .is_basic = true,                                                                             \
     .help = "How far the delay varies either way: at most, if uniform; else as a deviation."},    \
    {"jitter_shape", &param_choice, SHARED(jitter_shape), "uniform",                               \
     .choices = jitter_shape_names, .help = "The distribution of that, as in tc-netem."},          \
    {"keep_order", &param_flag, SHARED(keep_order), "true",                                        \
     .help = "A packet waits for those before it, whatever their delays."},                        \
    {"loss", &param_probability, SHARED(loss), "0%", "0%", "100%",                                 \
     .is_basic = true,                                                                             \
     .help = "The chance that a packet is lost, after it was sent."},                              \
    {"loss_first", &param_flag, SHARED(loss_first), "false",                                       \
     .help = "Loss, and errors that drop, strike on arrival, so that they save the link's time."}, \
    {"loss_marks", &param_flag, SHARED(loss_marks), "false",                                       \
     .help = "They set ECN's mark in place of dropping, where the packet allows it."},             \
    CHANCE_PARAM("corrupt", corrupt, "0%", "The chance that one bit of a packet is flipped."),     \
    CHANCE_PARAM("duplicate", duplicate, "0%", "The chance that a packet is doubled on arrival."), \
    CHANCE_PARAM("reorder.chance", reorder.chance, "0%",                                           \
                 "The chance that a packet takes `reorder.delay`, out of order."),                 \
    {"reorder.delay", &param_drawn_time, SHARED(reorder.delay), "0", "0", "24h",                   \
     .help = "Its delay, in place of the usual: less to overtake, more to be overtaken."},         \
    {"reorder.gap", &param_number, SHARED(reorder.gap), "1", "1", "1000000000",                    \
     .help = "At most every so-manyth packet is reordered."},                                      \
    CHANCE_PARAM("correlation.jitter", correlation.jitter, "0%",                                   \
                 "The chance that a packet's jitter repeats that of the one before."),             \
    CHANCE_PARAM("correlation.loss", correlation.loss, "0%", "Likewise for `loss`."),              \
    CHANCE_PARAM("correlation.corrupt", correlation.corrupt, "0%", "Likewise for `corrupt`."),     \
    CHANCE_PARAM("correlation.duplicate", correlation.duplicate, "0%",                             \
                 "Likewise for `duplicate`."),                                                     \
    CHANCE_PARAM("correlation.reorder", correlation.reorder, "0%", "Likewise for reordering."),    \
    {"errors.unit", &param_choice, SHARED(errors.unit), "packet", .choices = error_unit_names,     \
     .help = "What the probabilities under `errors` are for."},                                    \
    CHANCE_PARAM("errors.rate", errors.rate, "0%", "Independent errors."),                         \
    CHANCE_PARAM("errors.gilbert.to_bad", errors.gilbert.to_bad, "0%",                             \
                 "Gilbert-Elliott errors: the step from the good state to the bad, p."),           \
    CHANCE_PARAM("errors.gilbert.to_good", errors.gilbert.to_good, "100%", "The step back, r."),   \
    CHANCE_PARAM("errors.gilbert.in_bad", errors.gilbert.in_bad, "100%",                           \
                 "Errors in the bad state, 1 - h."),                                               \
    CHANCE_PARAM("errors.gilbert.in_good", errors.gilbert.in_good, "0%",                           \
                 "Errors in the good state, 1 - k."),                                              \
    CHANCE_PARAM("errors.four_state.p13", errors.four_state.p13, "0%",                             \
                 "Four-state errors: from a good spell (1) to an error in a burst (3)."),          \
    CHANCE_PARAM("errors.four_state.p31", errors.four_state.p31, "100%", "Back from the burst."),  \
    CHANCE_PARAM("errors.four_state.p32", errors.four_state.p32, "0%",                             \
                 "To a success within the burst (2)."),                                            \
    CHANCE_PARAM("errors.four_state.p23", errors.four_state.p23, "100%", "Back to an error."),     \
    CHANCE_PARAM("errors.four_state.p14", errors.four_state.p14, "0%",                             \
                 "From a good spell to one isolated error (4)."),                                  \
    {"errors.packets", &param_number_set, SHARED(errors.packets), "none", "1",                     \
     "9223372036854775806", "none", .help = "Errors in these of the packets sent."},               \
    {"errors.action", &param_choice, SHARED(errors.action), "drop", .choices = error_action_names, \
     .help = "An error drops the packet, flips a bit of it, or delays it for recovery."},          \
    {"errors.delay", &param_drawn_time, SHARED(errors.delay), "100ms", "0", "24h",                 \
     .help = "What recovery adds."},                                                               \
    QUEUE_PARAMS(struct shared_params),                                                            \
    {"down", &param_flag, SHARED(down), "false",                                                   \
     .help = "An outage for as long as this is true; for timetables and states."},                 \
    {"outage.interval", &param_drawn_time, SHARED(outage.interval), "none", "1ms", "8760h",        \
     "none", .help = "The time between outages: on a radio, cell reselections or handovers."},     \
    {"outage.length", &param_drawn_time, SHARED(outage.length), "1s", "0", "8760h",                \
     .help = "How long each lasts."},                                                              \
    {"outage.data", &param_choice, SHARED(outage_data), "lost", .choices = outage_data_names,      \
     .help = "What becomes of packets that are buffered, or arrive, in an outage."},               \
    {"spike.interval", &param_drawn_time, SHARED(spike.interval), "none", "1ms", "8760h", "none",  \
     .help = "The time between delay spikes, in which sending stalls and nothing is lost."},       \
    {"spike.length", &param_drawn_time, SHARED(spike.length), "1s", "0", "8760h",                  \
     .help = "How long each lasts."},                                                              \
    {"load.rate", &param_rate, SHARED(load.rate), "0", "0", "100Gbit/s",                           \
     .help = "Background load from each user, which competes for queue and capacity."},            \
    {"load.type", &param_choice, SHARED(load.type), "poisson", .choices = load_type_names,         \
     .help = "How its packets are spaced. An `onoff` user sends at a constant rate while on."},    \
    {"load.users", &param_number, SHARED(load.users), "1", "0", G_STRINGIFY(LOAD_USERS_MOST),      \
     .help = "How many users there are. Each is a flow of its own."},                              \
    {"load.size", &param_drawn_size, SHARED(load.size), "1500", "20", "65535",                     \
     .help = "The IP length of their packets."},                                                   \
    {"load.on", &param_drawn_time, SHARED(load.on), "exponential(5s)", "1ms", "8760h",             \
     .help = "How long an `onoff` user stays."},                                                   \
    {"load.off", &param_drawn_time, SHARED(load.off), "exponential(5s)", "1ms", "8760h",           \
     .help = "How long one is away."},                                                             \
    {"load.port", &param_number, SHARED(load.port), "none", "1", "65535", "none",                  \
     .help = "UDP datagrams to this port at `load_address` are background load too."},             \
    {"filter.protocol", &param_choice, SHARED(filter.protocol), "any",                             \
     .choices = filter_protocol_names,                                                             \
     .help = "The stage acts on packets that match every `filter` key. Others pass at once."},     \
    {"filter.address", &param_prefix, SHARED(filter.address), "any", .keyword = "any",             \
     .help = "The source or the destination."},                                                    \
    {"filter.port", &param_number_set, SHARED(filter.port), "any", "0", "65535", "any",            \
     .help = "The source or the destination port."},                                               \
    {"filter.dscp", &param_number_set, SHARED(filter.dscp), "any", "0", "63", "any",               \
     .help = "The DiffServ code point."},                                                          \
    {"filter.invert", &param_flag, SHARED(filter.invert), "false",                                 \
     .help = "Act on the packets that do not match."},                                             \
    {"delay_trace.file", &param_delay_trace, SHARED(delay_trace), "none", .keyword = "none",       \
     .help = "Delays over time, which add to `delay`."},                                           \
    TRACE_PARAMS("delay_trace", SHARED(delay_trace)),                                              \
    {"loss_trace.file", &param_loss_trace, SHARED(loss_trace), "none", .keyword = "none",          \
     .help = "Chances of loss over time, besides `loss`."},                                        \
    TRACE_PARAMS("loss_trace", SHARED(loss_trace))
/* clang-format on */

extern const struct param shared_params_table[];

bool shared_validate(const void *const params[DIRECTIONS], struct blame *blame, GError **error);
/* Appends to a type's own description. `rate` is that of its outline. */
void shared_describe(const struct shared_params *params, int64_t rate, GString *out);

/* No draw of jitter lies further from 0. */
nanos jitter_reach(const struct shared_params *params);
nanos shared_least_delay(const struct shared_params *params);

bool filter_is_set(const struct filter_params *filter);
bool errors_are_set(const struct error_params *errors);

#endif
