/* The parameters of one direction of a `gprs` stage. */
#ifndef SQUALL_COMMON_STAGES_GPRS_H
#define SQUALL_COMMON_STAGES_GPRS_H

#include "common/stages/gprs_radio.h"
#include "common/stages/shared_params.h"

#define GPRS_WINDOW_MOST 1024
#define GPRS_CELL_SLOTS_MOST 64
#define GPRS_SHARERS_MOST 31 /* a slot tells 32 flows apart */

enum gprs_mode {
    GPRS_ACKNOWLEDGED,
    GPRS_UNACKNOWLEDGED
};
enum gprs_granularity {
    GRANULARITY_IP,
    GRANULARITY_LLC,
    GRANULARITY_RLC
};

struct gprs_cell_params {
    int64_t slots;
    int64_t reserved;
    struct distribution call_interval; /* not set for no calls */
    struct distribution call_length;
    int64_t users;
    struct distribution user_on; /* not set for always */
    struct distribution user_off;
};

struct gprs_params {
    struct shared_params shared;
    enum gprs_coding coding;
    int64_t multislot_class;
    int64_t slots; /* see gprs_slots */
    enum gprs_mode mode;
    int64_t window; /* see gprs_window */
    int64_t ack_every;
    nanos ack_delay;
    int64_t bler;
    int64_t bler_burst; /* PARAM_KEYWORD for independent errors */
    bool adaptation;
    int64_t adaptation_gain;
    int64_t adaptation_blocks;
    struct distribution allocation_delay;
    struct distribution allocation_hold;
    struct gprs_cell_params cell;
    enum gprs_granularity granularity;
};

/* These two resolve `auto`, in parameters that are valid. */
uint32_t gprs_slots(const void *const values[DIRECTIONS], enum direction direction);
uint32_t gprs_window(const void *const values[DIRECTIONS], enum direction direction);

extern const struct stage_type gprs_type;

#endif
