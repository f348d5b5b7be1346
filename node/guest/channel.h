/*
 * What a node and the first process of its guest say to each other: frames on a second card, so
 * that they too keep to virtual time. Each starts with its kind.
 */
#ifndef SQUALL_NODE_GUEST_CHANNEL_H
#define SQUALL_NODE_GUEST_CHANNEL_H

#include <stdint.h>

#define GUEST_PROGRAM "squall-guest"
/* Set aside by the IEEE for local experiments. */
#define CHANNEL_ETHER_TYPE 0x88b5
#define CHANNEL_DATA_MOST 32768

/* The descriptors that `squall-guest --keep` is started with. */
#define LIFELINE_FD 3
/* A terminal line: the one interrupt that reaches a guest whose virtual time stands still. */
#define ALARM_FD 4

enum channel_kind {
    /* Both ways. */
    CHANNEL_KEEPER, /* a struct keeper_message */
    /* To the guest. */
    CHANNEL_BRIEF,       /* the path of a file with what it is to do */
    CHANNEL_INPUT,       /* for the command; empty at the end */
    CHANNEL_BROKEN_PIPE, /* a byte: the descriptor that nobody reads */
    CHANNEL_ALARM,       /* pause whatever runs */
    CHANNEL_END,
    /* To the node. */
    CHANNEL_BOOTED,
    CHANNEL_WANTS_INPUT,
    CHANNEL_OUTPUT,
    CHANNEL_ERROR_OUTPUT,
    CHANNEL_BUSY,  /* after an alarm: a struct busy_report */
    CHANNEL_ENDED, /* with all its processes */
};

struct busy_report {
    int64_t pause_ns; /* in virtual time, at least */
    char names[120];  /* of the processes that it has paused; may be empty */
};

#endif
