/* An end that is a Linux guest, as its node sees it. Times here are model times. */
#ifndef SQUALL_NODE_GUEST_GUEST_H
#define SQUALL_NODE_GUEST_GUEST_H

#include "node/guest/card.h"
#include "node/host/keeper_link.h"
#include "node/host/plan.h"

/* After "client." or "server.", in the run's folder. */
#define GUEST_CONSOLE_FILE "console"

struct guest;

struct guest_hooks {
    /* The time of the next thing that anyone else does. */
    nanos (*horizon)(void *context);
    void (*take_packet)(void *context, nanos time, const struct card_frame *frame);
    /* Returns once the descriptor takes PIPE_BUF bytes; or false, to give up on its reader. */
    bool (*await_room)(void *context, int fd);
    /* From its keeper, or a note of our own. */
    void (*hear)(void *context, nanos time, const struct keeper_message *message);
    void *context;
};

/* Returns once it has booted, and its network stands. That moment is time 0. */
struct guest *guest_open(const struct host_plan *plan, enum side side, struct guest_hooks hooks,
                         GError **error);
/* Lets it end its programs and write its results, if it can. Only notes are heard meanwhile. */
void guest_close(struct guest *guest);

nanos guest_due(const struct guest *guest);
/* At that time. Returns why it can take no more turns, or NULL. */
const char *guest_take_turn(struct guest *guest);

void guest_give_packet(struct guest *guest, nanos time, const uint8_t *packet, size_t length);
void guest_tell(struct guest *guest, nanos time, enum keeper_word word, int value);

/* When it last sent a packet, or had input or output. */
nanos guest_active_at(const struct guest *guest);
/* If its command could take input: waits so long for some, in real time. Returns whether it came.
 */
bool guest_await_input(struct guest *guest, nanos time, nanos patience);

#endif
