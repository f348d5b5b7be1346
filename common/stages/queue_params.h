/* The parameters of a queue, which any stage type can include. */
#ifndef SQUALL_COMMON_STAGES_QUEUE_PARAMS_H
#define SQUALL_COMMON_STAGES_QUEUE_PARAMS_H

#include "common/nanos.h"
#include "common/param/param.h"

enum queue_policy {
    QUEUE_DROPTAIL,
    QUEUE_DROPHEAD,
    QUEUE_RED,
    QUEUE_CODEL,
    QUEUE_FQ_CODEL,
    QUEUE_PIE,
};
extern const char *const queue_policy_names[];

/* A number with decimals and no unit, held in an int64_t as parts in GAIN_ONE. */
extern const struct param_type param_gain;
#define GAIN_ONE INT64_C(1000000000)

struct red_params {
    struct quantity min, max;
    int64_t weight; /* a gain */
    int64_t max_chance;
    bool gentle;
};

struct codel_params {
    nanos target;
    nanos interval;
    int64_t memory; /* in intervals */
};

struct fq_codel_params {
    int64_t flows;
    int64_t quantum;
    int64_t drop_batch;
};

struct pie_params {
    nanos target;
    nanos update;
    nanos burst;
    int64_t alpha, beta; /* gains, per second of delay */
    bool auto_scale;
    int64_t decay, spare_below, mark_below; /* probabilities */
};

struct queue_params {
    enum queue_policy policy;
    struct quantity limit;
    bool ecn;
    int64_t packet_size;
    struct red_params red;
    struct codel_params codel;
    struct fq_codel_params fq_codel;
    struct pie_params pie;
};

/* clang-format off */
#define QUEUE_PARAM(owner, field, type, ...)                                                       \
    {"queue." #field, &(type), offsetof(owner, queue.field), __VA_ARGS__}

/* Table entries for the member `queue` of a struct. */
#define QUEUE_PARAMS(owner)                                                                        \
    QUEUE_PARAM(owner, policy, param_choice, "droptail", .choices = queue_policy_names,            \
        .is_basic = true,                                                                          \
        .help = "Which packets the queue drops."),                                                 \
    QUEUE_PARAM(owner, limit, param_queue_limit, "auto", .keyword = "auto",                        \
        .is_basic = true,                                                                          \
        .help = "What may wait, not counting the packet being sent or those propagating. `auto` "  \
                "is 100 ms at the rate, and at least 20 packets; for `red` 240 ms and 60, or "     \
                "four times `queue.red.max`; for `codel`, `fq_codel` and `pie` 1 s and 1000."),    \
    QUEUE_PARAM(owner, ecn, param_flag, "false",                                                   \
        .help = "An active policy marks ECN-capable packets in place of dropping them."),          \
    QUEUE_PARAM(owner, packet_size, param_size, "1500", "20", "65535",                             \
        .help = "The typical packet, for RED's idle time, FQ-CoDel's `auto` target, and the two "  \
                "packets that PIE lets wait."),                                                    \
    QUEUE_PARAM(owner, red.min, param_queue_limit, "auto", .keyword = "auto",                      \
        .help = "The average length at which RED starts to drop. `auto` is a third of `max`."),    \
    QUEUE_PARAM(owner, red.max, param_queue_limit, "auto", .keyword = "auto",                      \
        .help = "The average length from which it drops all. `auto` is three times `min`, or "     \
                "else a quarter of the limit."),                                                   \
    QUEUE_PARAM(owner, red.weight, param_gain, "0.002", "0.000001", "1",                           \
        .help = "The weight of each arrival in the average."),                                     \
    QUEUE_PARAM(owner, red.max_chance, param_probability, "2%", "0%", "100%",                      \
        .help = "The chance of a drop just under `max`, before drops are spread evenly."),         \
    QUEUE_PARAM(owner, red.gentle, param_flag, "false",                                            \
        .help = "From `max`, the chance rises evenly to 100% at twice `max`."),                    \
    QUEUE_PARAM(owner, codel.target, param_time, "auto", "1us", "1h", "auto",                      \
        .help = "The standing delay that `codel` and `fq_codel` accept. `auto` is 5 ms; for "      \
                "`fq_codel`, at least the time of `queue.packet_size` at the rate."),              \
    QUEUE_PARAM(owner, codel.interval, param_time, "auto", "1us", "1h", "auto",                    \
        .help = "How long the delay may stay above target: about the longest round trip. `auto` "  \
                "is 100 ms, plus what an `auto` target has over 5 ms."),                           \
    QUEUE_PARAM(owner, codel.memory, param_number, "16", "0", "1000",                              \
        .help = "Dropping that starts again within so many intervals resumes its last pace."),     \
    QUEUE_PARAM(owner, fq_codel.flows, param_number, "1024", "1", "65536",                         \
        .help = "The number of queues that flows are hashed into."),                               \
    QUEUE_PARAM(owner, fq_codel.quantum, param_size, "1500", "20", "1MiB",                         \
        .help = "The IP bytes that each may send in a round."),                                    \
    QUEUE_PARAM(owner, fq_codel.drop_batch, param_number, "64", "1", "65536",                      \
        .help = "Overflow drops half the packets of the fattest flow, and at most so many."),      \
    QUEUE_PARAM(owner, pie.target, param_time, "15ms", "1us", "1h",                                \
        .help = "The delay that PIE steers to."),                                                  \
    QUEUE_PARAM(owner, pie.update, param_time, "15ms", "1us", "1h",                                \
        .help = "The time between updates of its chance of a drop."),                              \
    QUEUE_PARAM(owner, pie.alpha, param_gain, "0.125", "0", "10000",                               \
        .help = "What an update adds to the chance for each second of delay over target."),        \
    QUEUE_PARAM(owner, pie.beta, param_gain, "1.25", "0", "10000",                                 \
        .help = "What it adds for each second that the delay has grown."),                         \
    QUEUE_PARAM(owner, pie.auto_scale, param_flag, "true",                                         \
        .help = "Take smaller steps while the chance is under 10%."),                              \
    QUEUE_PARAM(owner, pie.decay, param_probability, "2%", "0.1%", "100%",                         \
        .help = "The part of the chance that each update takes off while there is no delay."),     \
    QUEUE_PARAM(owner, pie.burst, param_time, "150ms", "0", "1h",                                  \
        .help = "How long a burst after a calm spell is let in whole."),                           \
    QUEUE_PARAM(owner, pie.spare_below, param_probability, "20%", "0%", "100%",                    \
        .help = "Below this chance, nothing is dropped while the delay is under half the target."),\
    QUEUE_PARAM(owner, pie.mark_below, param_probability, "10%", "0%", "100%",                     \
        .help = "With `queue.ecn`, PIE marks below this chance, and drops from it on.")
/* clang-format on */

/* A limit as counts. A packet is admitted if, with it, the queue is within either. */
struct queue_capacity {
    int64_t packets;
    int64_t bytes;
    bool counts_overhead; /* a limit in time is about sending, which overhead slows */
};

/* RED's thresholds, in packets or else in bytes. */
struct red_thresholds {
    double min, max;
    bool in_packets;
    bool counts_overhead;
};

/* These resolve `auto`, and times, for a rate. */
struct queue_capacity queue_capacity(const struct queue_params *queue, int64_t rate);
struct red_thresholds queue_red_thresholds(const struct queue_params *queue, int64_t rate);
struct codel_params queue_codel_params(const struct queue_params *queue, int64_t rate);
/* Of the typical packet, without overhead. Above 0. */
nanos queue_packet_time(const struct queue_params *queue, int64_t rate);

/* On failure, `*key` is the parameter at fault. */
bool queue_validate(const struct queue_params *queue, const char **key, GError **error);
void queue_describe(const struct queue_params *queue, int64_t rate, GString *out);

#endif
