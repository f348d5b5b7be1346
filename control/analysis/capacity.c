#include "control/analysis/capacity.h"

#include "control/stored_files.h"

#include "common/scenario/live_change.h"
#include "common/stages/link.h"

#include <math.h>

#define OPPORTUNITY_IP_BYTES (OPPORTUNITY_BYTES - OPPORTUNITY_OVERHEAD)

struct capacity {
    const struct stored_run *run;
    uint32_t index;
    enum direction direction;
    const struct stage_config *stage;
    void *timetabled[DIRECTIONS];
    void *current[DIRECTIONS];
    size_t state;
    struct scenario *changed; /* a copy to take the live changes; NULL before the first */

    struct capacity_conditions conditions;
    enum capacity_caveat caveat;
    nanos clock;
    struct trace_step step;
};

static void copy_params(const struct stage_config *stage, void *const to[], void *const from[])
{
    FOR_EACH_DIRECTION (direction)
        memcpy(to[direction], from[direction], stage->type->params_size);
}

static const struct link_params *link_of(const struct capacity *capacity)
{
    return capacity->stage->type == &link_type ? capacity->current[capacity->direction] : NULL;
}

static void configure(struct capacity *capacity)
{
    const struct stage_config *stage = capacity->stage;
    copy_params(stage, capacity->current, capacity->timetabled);
    if (capacity->state < stage->schedule.state_count)
        changes_apply(stage->schedule.states[capacity->state].changes, capacity->current);
    if (capacity->changed)
        changes_apply(capacity->changed->stages[capacity->index].schedule.live, capacity->current);
    const void *const params[] = {capacity->current[UPLINK], capacity->current[DOWNLINK]};
    capacity->conditions.outline = stage->type->outline(params, capacity->direction);
    capacity->step = (struct trace_step){0};
    const struct link_params *link = link_of(capacity);
    if (link)
        capacity->conditions.play = trace_play_of(&link->trace);
    if (!link)
        capacity->caveat = CAPACITY_OF_RADIO;
    else if (!capacity->conditions.play.trace && distribution_varies(&link->rate))
        capacity->caveat = CAPACITY_OF_DRAWN_RATE;
}

struct capacity *capacity_create(const struct stored_run *run, uint32_t stage,
                                 enum direction direction)
{
    struct capacity *capacity = g_new(struct capacity, 1);
    const struct stage_config *config = &run->scenario->stages[stage];
    *capacity = (struct capacity){run, stage, direction, .stage = config};
    FOR_EACH_DIRECTION (each) {
        capacity->timetabled[each] = g_memdup2(config->params[each], config->type->params_size);
        capacity->current[each] = g_malloc(config->type->params_size);
    }
    configure(capacity);
    return capacity;
}

void capacity_destroy(struct capacity *capacity)
{
    FOR_EACH_DIRECTION (direction) {
        g_free(capacity->timetabled[direction]);
        g_free(capacity->current[direction]);
    }
    g_clear_pointer(&capacity->changed, scenario_free);
    g_free(capacity);
}

bool capacity_is_changed_by(const struct capacity *capacity, const struct log_record *record)
{
    /* Timetables and states are told once for both directions. */
    return record->type == RECORD_EVENT && record->event.stage == capacity->index &&
           (record->direction == capacity->direction || record->event.type == STAGE_TIMETABLE ||
            record->event.type == STAGE_STATE);
}

/* The log has only the change's number, and the manifest its text. */
static bool take_live_change(struct capacity *capacity, uint64_t number)
{
    const char *assignment = json_string_value(
        json_array_get(json_object_get(capacity->run->manifest, "changes"), number - 1));
    if (assignment && !capacity->changed) {
        g_autoptr(Scenario) copy = stored_scenario_read(capacity->run->folder, NULL);
        if (copy && capacity->index < copy->stage_count &&
            copy->stages[capacity->index].type == capacity->stage->type)
            capacity->changed = g_steal_pointer(&copy);
    }
    size_t stage;
    return assignment && capacity->changed &&
           scenario_change(capacity->changed, assignment, &stage, NULL);
}

void capacity_change(struct capacity *capacity, const struct event_record *change)
{
    const struct stage_config *stage = capacity->stage;
    if (change->type < STAGE_TIMETABLE) {
        capacity->conditions.blocked = change->type != STAGE_RESUME;
        return;
    }
    if (change->type == STAGE_SET) {
        if (!take_live_change(capacity, change->number))
            capacity->caveat = CAPACITY_CHANGE_UNKNOWN;
    } else if (change->type == STAGE_STATE) {
        capacity->state = change->number;
    } else if (change->number == 0) {
        copy_params(stage, capacity->timetabled, stage->params);
    } else if (change->number <= stage->schedule.entry_count) {
        const struct timetable_entry *entry = &stage->schedule.entries[change->number - 1];
        changes_apply(entry->changes, capacity->timetabled);
        capacity->state = entry->state != NO_STATE ? entry->state : capacity->state;
    }
    configure(capacity);
}

/* From the trace's start, up to and at this time. */
static double opportunities_until(const struct trace_play *play, nanos time)
{
    const int64_t laps = nanos_after(time, play->offset) / play->trace->length;
    if (laps > 0 && !play->loop)
        return (double)play->trace->count;
    return (double)laps * (double)play->trace->count +
           (double)trace_opportunity_after(play, time).index;
}

static double bits_of_steps(struct capacity *capacity, nanos from, nanos until)
{
    double bits = 0;
    while (from < until) {
        const int64_t rate = trace_value(&capacity->step, &capacity->conditions.play, from);
        const nanos end = nanos_min(capacity->step.until, until);
        bits += (double)rate * nanos_in(end - from, SECOND);
        from = end;
    }
    return bits;
}

/* Whole laps are all alike, so a span of years takes no longer than two of them. */
static double bits_of_rate_trace(struct capacity *capacity, nanos from, nanos until)
{
    const struct trace_play *play = &capacity->conditions.play;
    const nanos length = play->trace->length;
    until = nanos_min(until, NEVER - play->offset);
    const int64_t laps = play->loop && until > from ? (until - from) / length : 0;
    const double lap = laps > 0 ? bits_of_steps(capacity, from, from + length) : 0;
    return (double)laps * lap + bits_of_steps(capacity, from + laps * length, until);
}

double capacity_advance(struct capacity *capacity, nanos until)
{
    const struct capacity_conditions *conditions = &capacity->conditions;
    const struct trace_play *play = &conditions->play;
    const nanos from = capacity->clock;
    capacity->clock = nanos_max(from, until);
    if (until <= from || conditions->blocked)
        return 0;
    if (play->trace && play->trace->kind == TRACE_OPPORTUNITIES)
        return 8 * OPPORTUNITY_IP_BYTES *
               (opportunities_until(play, until) - opportunities_until(play, from));
    if (play->trace)
        return bits_of_rate_trace(capacity, from, until);
    if (conditions->outline.rate == RATE_UNLIMITED)
        return INFINITY;
    return (double)conditions->outline.rate * nanos_in(until - from, SECOND);
}

double capacity_cost(const struct capacity *capacity, uint32_t bytes)
{
    const struct link_params *link = link_of(capacity);
    const struct trace *trace = capacity->conditions.play.trace;
    int64_t sent = bytes + capacity->conditions.outline.overhead;
    if (link && link->cell_size != PARAM_KEYWORD)
        sent = (sent + link->cell_size - 1) / link->cell_size *
               (link->cell_size + link->cell_overhead);
    if (trace && trace->kind == TRACE_OPPORTUNITIES)
        return 8 * (double)(sent + OPPORTUNITY_OVERHEAD) * OPPORTUNITY_IP_BYTES / OPPORTUNITY_BYTES;
    return 8 * (double)sent;
}

const struct capacity_conditions *capacity_conditions(const struct capacity *capacity)
{
    return &capacity->conditions;
}

enum capacity_caveat capacity_caveat(const struct capacity *capacity)
{
    return capacity->caveat;
}

const char *capacity_caveat_phrase(enum capacity_caveat caveat)
{
    static const char *const phrases[] = {
        [CAPACITY_OF_RADIO] = "that of the radio's nominal rate, alone and without errors",
        [CAPACITY_OF_DRAWN_RATE] = "that of the mean rate, as the log does not hold those drawn",
        [CAPACITY_CHANGE_UNKNOWN] = "without a live change whose text the run's folder lacks",
    };
    return phrases[caveat];
}
