/* The parameters of one direction of an `hscsd` stage, and what follows from them. */
#ifndef SQUALL_COMMON_STAGES_HSCSD_H
#define SQUALL_COMMON_STAGES_HSCSD_H

#include "common/stages/shared_params.h"

#define HSCSD_SLOTS_MOST 4
#define RLP_WINDOW_MOST 496

enum hscsd_coding {
    HSCSD_9_6,
    HSCSD_14_4
};
enum hscsd_mode {
    HSCSD_NON_TRANSPARENT,
    HSCSD_TRANSPARENT
};

/* All but `retries` may be PARAM_KEYWORD; read them through struct hscsd_profile. */
struct rlp_params {
    int64_t version;
    int64_t window;
    nanos t1;
    int64_t retries;
    nanos reset_time;
};

struct hscsd_params {
    struct shared_params shared;
    enum hscsd_coding coding;
    int64_t slots;
    enum hscsd_mode mode;
    int64_t overhead;
    nanos transit;
    int64_t bler;
    int64_t bler_burst; /* frames; PARAM_KEYWORD for independent errors */
    int64_t ber;
    struct rlp_params rlp;
    struct distribution call_setup;
    nanos call_idle; /* PARAM_KEYWORD for never */
};

/* One direction's figures, with every `auto` settled. */
struct hscsd_profile {
    int64_t transparent_rate; /* bits per second, of all slots */
    int64_t version;
    nanos frame_time;
    uint32_t frame_payload; /* bytes */
    uint32_t window;        /* frames */
    nanos answer_time;      /* from the end of a frame until its sender can know its fate */
    nanos round_trip;       /* the same from its start, in whole frames */
    nanos t1;
    nanos reset_time;
};

struct hscsd_profile hscsd_profile_of(const void *const values[DIRECTIONS],
                                      enum direction direction);

extern const struct stage_type hscsd_type;

#endif
