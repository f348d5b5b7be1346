/* The nodes of one run, from reaching them to their common start, and collecting what they leave.
 */
#ifndef SQUALL_CONTROL_CONDUCT_CREW_H
#define SQUALL_CONTROL_CONDUCT_CREW_H

#include "common/node_report.h"
#include "common/placement.h"
#include "control/node_client.h"
#include "control/run_folder.h"

struct member {
    struct crew *crew;
    const struct node_config *config;
    struct remote *remote; /* NULL on this machine */
    struct node_client *client;
    json_t *entry; /* in the manifest */
    GError *failure;

    bool has_halted;
    bool is_gone; /* it has finished, or failed */
    bool owes_counters;
    int ticks_unanswered;
    struct node_report counters;
    nanos quiet_for;
};

struct crew {
    struct placement *placement;
    struct member *members;
    size_t count;
    uint32_t ranks; /* of a simulation: its members, or those of MPI that its one speaks for */
    struct lab_key *key;
    struct run_folder *folder;
    void (*on_note)(const char *text);
    nanos longest_transit;
    bool has_started;
};

/* Reaches the nodes on other PCs. `ranks` is 0 but in a simulation. `key_path` may be NULL. */
struct crew *crew_open(const struct scenario *scenario, uint32_t ranks, const char *key_path,
                       GError **error);
/* Waits until the local workers have gone. */
void crew_free(struct crew *crew);
typedef struct crew Crew;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Crew, crew_free)

/* The manifest's fields on nodes and hops, and the run's id. */
json_t *crew_describe(const struct crew *crew);

/* Has all prepare for the job, then start at one instant; or none. Takes `request`. */
bool crew_start(struct crew *crew, const char *job, json_t *request, GError **error);
/* Ends the connections to the workers, and moves their files and clock records into the folder. */
void crew_collect(struct crew *crew);

static inline bool crew_is_on_mpi(const struct crew *crew)
{
    return crew->ranks > crew->count;
}

struct member *crew_member_at(const struct crew *crew, enum side side);
/* Tells the user, and keeps it in the manifest. */
void crew_note(const struct crew *crew, const char *text);
/* `text` with the node's name before it, unless that goes without saying. The caller frees it. */
char *member_attribute(const struct member *member, const char *text);
/* The field "clock" for a message to a node on another PC; else NULL. */
json_t *member_clock(const struct member *member);

#endif
