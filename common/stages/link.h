/* The parameters of one direction of a `link`. */
#ifndef SQUALL_COMMON_STAGES_LINK_H
#define SQUALL_COMMON_STAGES_LINK_H

#include "common/stages/shared_params.h"

struct link_params {
    struct shared_params shared;
    struct distribution rate; /* bits per second; not set for no limit */
    struct distribution rate_interval;
    struct trace_params trace; /* in place of the rate */
    int64_t overhead;
    int64_t cell_size;
    int64_t cell_overhead;
    struct distribution allocation_delay;
    struct distribution allocation_hold;
};

extern const struct stage_type link_type;

#endif
