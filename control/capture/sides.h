/* Tells which of a capture's packets are the client's, from what is certain and from nothing else.
 */
#ifndef SQUALL_CONTROL_CAPTURE_SIDES_H
#define SQUALL_CONTROL_CAPTURE_SIDES_H

#include "common/direction.h"
#include "common/param/match.h"
#include "control/capture/file.h"

#define SIDES_HOSTS_MOST 256

struct sides {
    GArray *clients; /* of prefixes that the user gave */
    bool by_heading;
    /* With neither, the first host stands for the client until a SYN shows which it is. */
    bool saw_syn;
    bool swapped;

    struct seen_host {
        struct prefix address;
        uint64_t packets;
    } hosts[SIDES_HOSTS_MOST];
    size_t host_count;
    uint64_t placed;
    uint64_t others; /* packets between other hosts */
    uint64_t looped; /* and from the client to itself */
};

/* `clients` may be NULL. The sides are cleared also after a failure. */
bool sides_init(struct sides *sides, char *const *clients, GError **error);
void sides_clear(struct sides *sides);

/* False for a packet that is not to be replayed. The direction is subject to `swapped`. */
bool sides_place(struct sides *sides, const struct captured_packet *packet,
                 enum direction *direction);

/* Whether `swapped` is final. */
bool sides_are_known(const struct sides *sides);
/* Whether it has turned out that the client cannot be told. */
bool sides_are_ambiguous(const struct sides *sides);

/* How the client was found; NULL if the user said. The caller frees it. */
char *sides_explain(const struct sides *sides);
/* Fails, with why there is no client and the addresses to choose from. */
bool sides_refuse(struct sides *sides, const char *path, GError **error);

#endif
