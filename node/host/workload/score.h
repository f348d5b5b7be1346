/* What one end has measured of one workload. The controller puts the two ends' together. */
#ifndef SQUALL_NODE_HOST_WORKLOAD_SCORE_H
#define SQUALL_NODE_HOST_WORKLOAD_SCORE_H

#include "common/histogram.h"
#include "common/json.h"
#include "node/host/plan.h"

#include <stdbool.h>

struct score {
    nanos first_start; /* NEVER until it has started */
    nanos last_end;
    uint64_t bytes; /* of payload, received */
    uint64_t sent;  /* datagrams or requests */
    uint64_t received;
    uint64_t finished; /* tasks */
    char *failure;     /* of several, the first by the alphabet, which no order of hosts changes */
    __uint128_t time_sum;
    struct histogram *times; /* NULL until there is one: of replies, or of datagrams' ways */
};

/* An end has one for each workload. */
struct score *scores_new(size_t count);
void scores_free(struct score *scores, size_t count);
bool scores_have_failure(const struct score *scores, size_t count);
/* Takes their room in the run's folder now, so that a disk that fills later does not cost them. */
bool scores_reserve(const struct host_plan *plan, enum side side, GError **error);
void scores_write(const struct score *scores, const struct host_plan *plan, enum side side);

void score_clear(struct score *score);
void score_fail(struct score *score, const char *failure);
void score_take_bytes(struct score *score, size_t count, nanos now);
/* Counts one as received. */
void score_take_time(struct score *score, nanos time);
void score_merge(struct score *sum, const struct score *part);

#endif
