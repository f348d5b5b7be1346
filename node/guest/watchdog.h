/*
 * Tells when a guest waits by spinning. Computing takes no virtual time, so the guest is then to
 * pause what runs, again and again, until it goes idle by itself.
 *
 * Reading the clock does take a little, and most such loops do that: they show in virtual time, and
 * are treated alike in every run. The others show only in real time.
 */
#ifndef SQUALL_NODE_GUEST_WATCHDOG_H
#define SQUALL_NODE_GUEST_WATCHDOG_H

#include "common/scenario/general.h"

/* Of real time between two looks at a guest that has the turn. */
#define WATCHDOG_SLICE (2 * MILLISECOND)

enum alarm_cause {
    ALARM_NONE,
    ALARM_BY_VIRTUAL_TIME,
    ALARM_BY_REAL_TIME,
};

struct watchdog {
    struct guest_params limits;
    /* Since it was idle or had an alarm. */
    nanos spun_for;
    nanos computed_for;   /* in real time, like the next */
    nanos stuck_for;      /* since it was active, or idle by itself */
    nanos alarm_took;     /* the last one, or this one so far */
    nanos alarm_again_at; /* by computed_for */
    enum alarm_cause unanswered;
    enum alarm_cause told_of;
    bool is_spinning;
    nanos paused_until;
    char *names; /* of the processes that were last paused */
};

/* How far the guest may run in one turn. */
nanos watchdog_free_run(const struct watchdog *watchdog);

/* After a turn that ended with the guest idle, or else. The second returns whether an alarm is due.
 */
void watchdog_note_idle(struct watchdog *watchdog, nanos now);
bool watchdog_count_virtual(struct watchdog *watchdog, nanos span);

/* Within a turn. */
void watchdog_count_real(struct watchdog *watchdog, nanos span);
bool watchdog_real_alarm_is_due(const struct watchdog *watchdog, nanos now);
/* A packet, input or output. */
void watchdog_note_activity(struct watchdog *watchdog);
/* Fails at the stall limit. */
bool watchdog_check(const struct watchdog *watchdog, enum side side, GError **error);

/* False if the last has had no answer yet. */
bool watchdog_raise_alarm(struct watchdog *watchdog, enum alarm_cause cause);
/* Returns a note for the user, or NULL. The caller frees it. */
char *watchdog_take_reply(struct watchdog *watchdog, nanos paused_until, const char *names,
                          enum side side);

void watchdog_clear(struct watchdog *watchdog);

#endif
