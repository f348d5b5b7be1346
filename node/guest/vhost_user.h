/*
 * Serves a card over vhost-user. Kicks and interrupts are messages that the other side answers,
 * so each has been acted on before virtual time moves.
 */
#ifndef SQUALL_NODE_GUEST_VHOST_USER_H
#define SQUALL_NODE_GUEST_VHOST_USER_H

#include "node/guest/card.h"

struct vhost_user {
    struct card card;
    int requests; /* from the guest */
    int calls;    /* to it; -1 until it has given us the socket */
    unsigned calls_unanswered;
    bool owes_kick_reply;
    void *mapping;
    size_t mapping_size;
};

/* Takes one request. After a kick, the guest waits for vhost_user_answer_kick. False if it is gone.
 */
bool vhost_user_serve(struct vhost_user *server);
void vhost_user_answer_kick(struct vhost_user *server);

/* Interrupts the guest for the card's news. */
void vhost_user_call(struct vhost_user *server);
bool vhost_user_take_answer(struct vhost_user *server);

void vhost_user_clear(struct vhost_user *server);

#endif
