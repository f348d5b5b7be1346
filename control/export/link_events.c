#include "control/export/link_events.h"

#include "control/export/in_flight.h"
#include "control/export/place.h"

#define SORT_LEAST 4096

struct reading {
    const struct link_events *events;
    struct place entrance;
    struct in_flight *packets;
    void (*take)(struct link_event event, void *context);
    void *context;
};

static void take_arrival(const struct reading *reading, uint32_t bytes, nanos time)
{
    reading->take((struct link_event){LINK_ARRIVAL, bytes, time, time}, reading->context);
}

static void take_end(const struct reading *reading, uint32_t bytes, enum fate fate, nanos arrived,
                     nanos time)
{
    enum link_event_type type = fate == FATE_DELIVERED ? LINK_DEPARTURE : LINK_DROP;
    reading->take((struct link_event){type, bytes, time, arrived}, reading->context);
}

static void read_packet_record(const struct reading *reading, const struct log_record *record)
{
    struct crossing crossing;
    struct entered_packet *packet;
    if (place_crossed(&reading->entrance, record, &crossing)) {
        packet = in_flight_find(reading->packets, crossing.id);
        if (packet) {
            packet->reached = crossing.time;
            take_arrival(reading, packet->length, packet->reached);
        }
    } else if (record->type == RECORD_ENTER) {
        /* A duplicate of a packet that has reached this stage, and not left it, was made here. */
        packet = in_flight_find(reading->packets, record->enter.id);
        if (packet && packet->reached != NEVER)
            take_arrival(reading, packet->length, packet->reached);
    } else if (record->type == RECORD_PASS) {
        const struct pass_record *pass = &record->pass;
        const bool here = pass->stage == reading->events->stage;
        packet = here ? in_flight_find(reading->packets, pass->id) : NULL;
        if (packet && packet->reached <= pass->sent)
            take_end(reading, packet->length, pass->fate, packet->reached, pass->sent);
        if (here || pass->fate != FATE_DELIVERED)
            in_flight_forget(reading->packets, pass->id);
    }
}

static void read_log(const struct link_events *events, struct run_log *reader,
                     void (*take)(struct link_event event, void *context), void *context)
{
    const struct reading reading = {
        events, place_at(events->run, events->stage + (events->direction == DOWNLINK)),
        in_flight_create(events->direction), take, context};
    for (struct log_record record; run_log_next(reader, &record);) {
        const bool this_way = record.direction == events->direction;
        if (record.type != RECORD_PIECE)
            in_flight_learn(reading.packets, &record);
        if (record.type == RECORD_EVENT) {
            const struct event_record *change = &record.event;
            const bool both_ways = change->type == STAGE_TIMETABLE || change->type == STAGE_STATE;
            if (change->stage == events->stage && (this_way || both_ways))
                take((struct link_event){LINK_CHANGE, .time = change->time, .change = *change},
                     context);
        } else if (this_way && record.type == RECORD_LOAD && record.load.stage == events->stage) {
            const struct load_record *load = &record.load;
            take_arrival(&reading, load->bytes, load->arrived);
            take_end(&reading, load->bytes, load->fate, load->arrived, load->left);
        } else if (this_way) {
            read_packet_record(&reading, &record);
        }
    }
    in_flight_destroy(reading.packets);
}

static void survey_event(struct link_event event, void *context)
{
    struct link_events *events = context;
    if (event.type == LINK_ARRIVAL)
        events->first_arrival = nanos_min(events->first_arrival, event.time);
    events->has_changes |= event.type == LINK_CHANGE;
    events->latest = nanos_max(events->latest, event.time);
    events->worst_lag = nanos_max(events->worst_lag, events->latest - event.time);
}

struct link_events link_events_survey(const struct stored_run *run, uint32_t stage,
                                      enum direction direction, struct run_log *reader)
{
    struct link_events events = {run, stage, direction, .first_arrival = NEVER};
    read_log(&events, reader, survey_event, &events);
    return events;
}

struct walk {
    nanos lag;
    void (*visit)(const struct link_event *event, void *context);
    void *context;
    GArray *held;
    guint sort_at;
    uint64_t count;
    nanos latest;
};

/* At one instant, as in the model: new parameters, then departures, then all else. */
static int rank_of(const struct link_event *event)
{
    if (event->type == LINK_CHANGE)
        return event->change.type >= STAGE_TIMETABLE ? 0 : 2;
    return event->type == LINK_DEPARTURE && event->arrived < event->time ? 1 : 2;
}

static gint earlier_first(gconstpointer a, gconstpointer b)
{
    const struct link_event *one = a;
    const struct link_event *other = b;
    if (one->time != other->time)
        return one->time < other->time ? -1 : 1;
    if (rank_of(one) != rank_of(other))
        return rank_of(one) - rank_of(other);
    return (one->order > other->order) - (one->order < other->order);
}

static void release_before(struct walk *walk, nanos time)
{
    guint count = 0;
    g_array_sort(walk->held, earlier_first);
    for (; count < walk->held->len; count++) {
        const struct link_event *event = &g_array_index(walk->held, struct link_event, count);
        if (event->time >= time)
            break;
        walk->visit(event, walk->context);
    }
    g_array_remove_range(walk->held, 0, count);
    walk->sort_at = 4 * walk->held->len + SORT_LEAST;
}

static void hold_event(struct link_event event, void *context)
{
    struct walk *walk = context;
    event.order = walk->count++;
    walk->latest = nanos_max(walk->latest, event.time);
    g_array_append_val(walk->held, event);
    if (walk->held->len >= walk->sort_at)
        release_before(walk, walk->latest - walk->lag);
}

void link_events_walk(const struct link_events *events, struct run_log *reader,
                      void (*visit)(const struct link_event *event, void *context), void *context)
{
    g_autoptr(GArray) held = g_array_new(FALSE, FALSE, sizeof(struct link_event));
    struct walk walk = {events->worst_lag, visit, context, held, .sort_at = SORT_LEAST};
    read_log(events, reader, hold_event, &walk);
    release_before(&walk, NEVER);
}
