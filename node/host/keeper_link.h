/* Messages between a node and the keeper of one of its ends: two forks of one program. */
#ifndef SQUALL_NODE_HOST_KEEPER_LINK_H
#define SQUALL_NODE_HOST_KEEPER_LINK_H

#include "node/dispatch/timeline.h"

#include <glib.h>
#include <stdbool.h>

#define KEEPER_FDS_MOST 3

enum keeper_word {
    /* To the node. */
    KEEPER_NOTE,        /* text */
    KEEPER_FAILED,      /* text; value: an error_kind */
    KEEPER_READY,       /* the port's descriptors; value: the device's index */
    KEEPER_STARTED,     /* value: whether a server was seen to listen */
    KEEPER_EXITED,      /* value: the command's wait status */
    KEEPER_OVERFLOWED,  /* value: how many datagrams of its programs' were not read in time */
    KEEPER_WINDOW_FULL, /* a connection has all of lwIP's window in flight */
    /* To the keeper. Closing the socket ends it. */
    KEEPER_RUN,    /* the run has started; timeline */
    KEEPER_CLOCK,  /* timeline, corrected */
    KEEPER_START,  /* the commands */
    KEEPER_SIGNAL, /* value: its number */
};

struct keeper_message {
    enum keeper_word word;
    int value;
    size_t fd_count;
    int fds[KEEPER_FDS_MOST];
    struct timeline timeline;
    char text[512];
};

void keeper_send(int link, const struct keeper_message *message);
/* `text` may be NULL. */
void keeper_say(int link, enum keeper_word word, int value, const char *text);
void keeper_say_notes(int link, const GPtrArray *notes);
/* Blocks. False once the other side has gone. */
bool keeper_receive(int link, struct keeper_message *message);

#endif
