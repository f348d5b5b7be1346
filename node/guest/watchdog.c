#include "node/guest/watchdog.h"

/* In virtual time. A reading of the clock takes 256 ns, and a system call that fails 1 us. */
#define SPIN_BEFORE_ALARM (2 * MILLISECOND)
#define SPIN_BETWEEN_PAUSES (100 * MICROSECOND)
#define FREE_RUN_MOST (500 * MICROSECOND)

/* In real time. A program that only computes, and does not wait, must keep most of its speed. */
#define SLICE_LEAST (10 * MILLISECOND)
#define SLICE_OVER_ALARM 4
/* For whatever runs while the spinner does not. */
#define PATIENCE_IN_A_PAUSE (100 * MILLISECOND)

nanos watchdog_free_run(const struct watchdog *watchdog)
{
    return watchdog->is_spinning ? SPIN_BETWEEN_PAUSES : FREE_RUN_MOST;
}

void watchdog_note_idle(struct watchdog *watchdog, nanos now)
{
    watchdog->spun_for = watchdog->computed_for = watchdog->alarm_again_at = 0;
    if (now >= watchdog->paused_until) {
        watchdog->is_spinning = false;
        watchdog->stuck_for = 0;
    }
}

bool watchdog_count_virtual(struct watchdog *watchdog, nanos span)
{
    watchdog->spun_for += nanos_min(span, FREE_RUN_MOST);
    return watchdog->spun_for >= (watchdog->is_spinning ? SPIN_BETWEEN_PAUSES : SPIN_BEFORE_ALARM);
}

void watchdog_count_real(struct watchdog *watchdog, nanos span)
{
    /* More than that was our own hold-up, as by a slow reader of the output. */
    span = nanos_min(span, 4 * WATCHDOG_SLICE);
    watchdog->computed_for += span;
    watchdog->stuck_for += span;
    watchdog->alarm_took += watchdog->unanswered != ALARM_NONE ? span : 0;
}

bool watchdog_real_alarm_is_due(const struct watchdog *watchdog, nanos now)
{
    if (watchdog->unanswered == ALARM_BY_REAL_TIME)
        return watchdog->computed_for >= watchdog->alarm_again_at;
    const bool spins_unseen = watchdog->is_spinning && watchdog->told_of == ALARM_BY_REAL_TIME;
    const nanos patience =
        nanos_max(now < watchdog->paused_until ? PATIENCE_IN_A_PAUSE : SLICE_LEAST,
                  SLICE_OVER_ALARM * watchdog->alarm_took);
    return watchdog->computed_for >= (spins_unseen ? patience : watchdog->limits.patience);
}

void watchdog_note_activity(struct watchdog *watchdog)
{
    watchdog->stuck_for = 0;
}

bool watchdog_check(const struct watchdog *watchdog, enum side side, GError **error)
{
    if (watchdog->stuck_for <= watchdog->limits.stall_limit)
        return true;
    g_autoptr(GString) limit = g_string_new(NULL);
    quantity_describe(limit, QUANTITY_TIME, (double)watchdog->limits.stall_limit);
    return fail_system(error,
                       "%s has kept the %s busy for %s of real time with no packet or output, "
                       "which is guest.stall_limit",
                       watchdog->is_spinning ? watchdog->names : "its kernel", side_name(side),
                       limit->str);
}

bool watchdog_raise_alarm(struct watchdog *watchdog, enum alarm_cause cause)
{
    const bool is_new = watchdog->unanswered == ALARM_NONE;
    watchdog->unanswered = MAX(watchdog->unanswered, cause);
    watchdog->alarm_took = is_new ? 0 : watchdog->alarm_took;
    watchdog->alarm_again_at =
        watchdog->computed_for + nanos_max(WATCHDOG_SLICE, watchdog->alarm_took / 2);
    return is_new;
}

char *watchdog_take_reply(struct watchdog *watchdog, nanos paused_until, const char *names,
                          enum side side)
{
    const enum alarm_cause cause = watchdog->unanswered;
    watchdog->unanswered = ALARM_NONE;
    watchdog->spun_for = watchdog->computed_for = 0;
    if (*names == '\0')
        return NULL;
    watchdog->is_spinning = true;
    watchdog->paused_until = paused_until;
    g_free(watchdog->names);
    watchdog->names = g_strdup(names);
    if (cause <= watchdog->told_of)
        return NULL;
    watchdog->told_of = cause;
    return g_strdup_printf(
        "%s keeps the %s busy, and is paused again and again while it does, "
        "so that virtual time can pass%s",
        names, side_name(side),
        cause == ALARM_BY_REAL_TIME
            ? "; this run cannot be repeated exactly. If it only computes, raise guest.patience"
            : "");
}

void watchdog_clear(struct watchdog *watchdog)
{
    g_free(watchdog->names);
}
