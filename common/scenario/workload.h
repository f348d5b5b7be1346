/* The traffic that a run makes by itself, when it is given no command. */
#ifndef SQUALL_COMMON_SCENARIO_WORKLOAD_H
#define SQUALL_COMMON_SCENARIO_WORKLOAD_H

#include "common/direction.h"
#include "common/nanos.h"
#include "common/param/distribution.h"
#include "common/scenario/setting.h"

#define WORKLOAD_LIMIT 100
/* The n-th workload, from 0, has this port plus n. */
#define WORKLOAD_FIRST_PORT 7001
/* A request starts with its own size and that of its reply. */
#define REQUEST_HEAD_SIZE 8

enum workload_type {
    WORKLOAD_BULK,
    WORKLOAD_REQUEST,
    WORKLOAD_CBR,
    WORKLOAD_PING,
    WORKLOAD_COMMAND,
    WORKLOAD_TYPES
};

enum connection_use {
    CONNECTIONS_KEPT,
    CONNECTIONS_FRESH,
};

/* Each type's table has the fields that it uses. */
struct workload {
    const char *name;
    enum workload_type type;
    nanos start;
    nanos duration;
    bool ipv6;
    enum direction direction;
    const char *congestion_control;
    int64_t size;
    int64_t flows; /* or users */
    int64_t count;
    struct distribution request_size;
    struct distribution reply_size;
    struct distribution think;
    enum connection_use connections;
    int64_t rate;
    nanos interval;
    nanos wait;
    const char *commands[2]; /* by enum side; NULL for none */
};

struct workload_kind {
    const char *name;
    const char *help;
    const struct param *params;
};
extern const struct workload_kind workload_kinds[WORKLOAD_TYPES];

struct scenario;

/* After the top-level keys. `workload` is one group, or a list of them. */
bool workloads_resolve(struct scenario *scenario, const struct setting *root, GError **error);
void workloads_write(const struct scenario *scenario, struct setting *root);
/* Puts a value at "KEY", or "NAME.KEY" or "NUMBER.KEY" where there are several. */
bool workloads_override(struct setting *root, const char *path, const char *value,
                        const char *origin, GError **error);
void workload_describe(const struct workload *workload, GString *out);

/* For each flow of a `bulk`; PARAM_KEYWORD if only its duration ends it. */
int64_t workload_bulk_size(const struct workload *workload);
/* For each user of a `request`; likewise. */
int64_t workload_request_count(const struct workload *workload);
/* What IP, and UDP or ICMP, add to the payload of a `cbr` or a `ping`. */
int64_t workload_header_size(const struct workload *workload);

#endif
