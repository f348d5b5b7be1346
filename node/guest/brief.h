/* What a guest is to do, and as whom. The node writes it to a file, which the guest reads. */
#ifndef SQUALL_NODE_GUEST_BRIEF_H
#define SQUALL_NODE_GUEST_BRIEF_H

#include "common/json.h"
#include "node/host/plan.h"

/* With this process's user, folder and environment. */
bool brief_write(const struct host_plan *plan, enum side side, const char *path, GError **error);

struct brief {
    json_t *json;
    enum side side;
    struct host_plan plan;
};

/* Takes on the environment too. What it holds lasts as long as the guest. */
bool brief_read(struct brief *brief, const char *path, GError **error);
/* Takes on the user and the folder. */
bool brief_become_user(const struct brief *brief, GError **error);

#endif
