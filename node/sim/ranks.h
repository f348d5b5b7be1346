/* The processes that share a simulation. All of them make the collective calls in the same order.
 */
#ifndef SQUALL_NODE_SIM_RANKS_H
#define SQUALL_NODE_SIM_RANKS_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

struct ranks {
    uint32_t rank;
    uint32_t count;
    /* Takes the message, and does not wait. Those to one rank keep their order. */
    void (*send)(struct ranks *ranks, uint32_t to, GByteArray *message);
    /* NULL if none has come, unless it `waits`. */
    GByteArray *(*receive)(struct ranks *ranks, uint32_t from, bool waits);

    /* Collective: gives all the first rank's text. The caller frees it. */
    char *(*broadcast)(struct ranks *ranks, const char *text);
    /* Collective: fills `all` with each rank's `own`. Neither may be touched until that is done. */
    void (*begin_gather)(struct ranks *ranks, const void *own, void *all, size_t size);
    bool (*has_gathered)(struct ranks *ranks, bool waits);

    /* Why they cannot go on together, or NULL. Calls then end at once, and give nothing. */
    char *loss;
};

static inline void ranks_gather(struct ranks *ranks, const void *own, void *all, size_t size)
{
    ranks->begin_gather(ranks, own, all, size);
    ranks->has_gathered(ranks, true);
}

#endif
