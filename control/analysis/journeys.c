#include "control/analysis/journeys.h"

#define FIRST_CAPACITY 1024

struct slot {
    struct journey journey; /* first, and so is its id: a slot is its own key */
    uint64_t original;      /* the id of the packet that it is, or is a duplicate of */
    uint32_t open_copies;
};

/* The packets from the oldest whose fate is open to the newest, in a ring. */
struct window {
    struct slot *ring;
    size_t capacity; /* a power of two */
    uint64_t first_id;
    size_t count;
    size_t open; /* of those in the ring */
    GHashTable *aside;
    const struct journey_visitor *visitor;
};

struct journeys {
    struct run_log *reader;
    struct window window;
};

static struct slot *slot_of(const struct window *window, uint64_t id)
{
    return &window->ring[id & (window->capacity - 1)];
}

static struct slot *find(const struct window *window, uint64_t id)
{
    return id - window->first_id < window->count ? slot_of(window, id)
                                                 : g_hash_table_lookup(window->aside, &id);
}

static struct slot *find_open(const struct window *window, uint64_t id)
{
    struct slot *slot = find(window, id);
    return slot && slot->journey.fate == FATE_IN_FLIGHT ? slot : NULL;
}

static bool is_settled(const struct slot *slot)
{
    return slot->journey.fate != FATE_IN_FLIGHT && slot->open_copies == 0;
}

/* A slot moves, so its flow is pointed to only as it is shown. */
static struct journey *journey_in(struct slot *slot)
{
    if (slot->journey.entry.flow)
        slot->journey.entry.flow = &slot->journey.flow;
    return &slot->journey;
}

static struct slot *take_first(struct window *window)
{
    struct slot *slot = slot_of(window, window->first_id++);
    window->count--;
    window->open -= slot->journey.fate == FATE_IN_FLIGHT;
    return slot;
}

static void visit(const struct window *window, struct slot *slot, enum fate open_fate)
{
    if (slot->journey.fate == FATE_IN_FLIGHT)
        slot->journey.fate = open_fate;
    window->visitor->visit(journey_in(slot), window->visitor->context);
}

static void visit_settled(struct window *window)
{
    while (window->count > 0 && is_settled(slot_of(window, window->first_id)))
        visit(window, take_first(window), FATE_IN_FLIGHT);
}

static void visit_all(struct window *window, enum fate open_fate)
{
    GHashTableIter each;
    g_hash_table_iter_init(&each, window->aside);
    for (gpointer slot; g_hash_table_iter_next(&each, &slot, NULL); g_hash_table_iter_remove(&each))
        visit(window, slot, open_fate);
    while (window->count > 0)
        visit(window, take_first(window), open_fate);
}

static void grow(struct window *window)
{
    struct window wider = *window;
    wider.capacity *= 2;
    wider.ring = g_new(struct slot, wider.capacity);
    for (uint64_t i = 0; i < window->count; i++)
        *slot_of(&wider, window->first_id + i) = *slot_of(window, window->first_id + i);
    g_free(window->ring);
    *window = wider;
}

/* A ring that is full of packets in flight is too small; any other is held up by a few. */
static void make_room(struct window *window)
{
    const struct journey_visitor *visitor = window->visitor;
    if (window->capacity < JOURNEYS_PATIENCE || window->open > window->capacity / 8) {
        grow(window);
        return;
    }
    struct slot *slot = g_memdup2(take_first(window), sizeof *slot);
    visitor->set_aside(journey_in(slot), visitor->context);
    slot->journey.was_set_aside = true;
    g_hash_table_add(window->aside, slot);
    visit_settled(window);
}

/* A duplicate has come the same way so far. */
static void inherit(const struct window *window, struct slot *copy)
{
    const struct slot *source = find_open(window, copy->original - copy->journey.entry.copied_from);
    struct slot *original = source ? find(window, source->original) : NULL;
    if (!original)
        return;
    copy->journey.stages_passed = source->journey.stages_passed;
    copy->journey.parts = source->journey.parts;
    copy->original = source->original;
    original->open_copies++;
}

static void enter(struct window *window, const struct log_record *record)
{
    const struct enter_record *entry = &record->enter;
    if (entry->id != window->first_id + window->count) {
        visit_all(window, FATE_UNLOGGED);
        window->first_id = entry->id;
    }
    if (window->count == window->capacity)
        make_room(window);
    struct slot *slot = slot_of(window, window->first_id + window->count++);
    window->open++;
    *slot = (struct slot){{.entry = *entry,
                           .direction = record->direction,
                           .fate = FATE_IN_FLIGHT,
                           .reached = nanos_max(entry->time, entry->copied_at),
                           .received = NEVER},
                          entry->id};
    if (entry->flow)
        slot->journey.flow = *entry->flow;
    if (entry->copied_from > 0)
        inherit(window, slot);
}

static void visit_if_aside(const struct window *window, struct slot *slot)
{
    if (!slot->journey.was_set_aside || !is_settled(slot))
        return;
    visit(window, slot, FATE_IN_FLIGHT);
    g_hash_table_remove(window->aside, slot);
}

static void settle(struct window *window, struct slot *slot, enum fate fate)
{
    struct journey *journey = &slot->journey;
    if (fate == FATE_IN_FLIGHT)
        return;
    journey->fate = fate;
    window->open -= !journey->was_set_aside;
    if (fate == FATE_DELIVERED && !(journey->marks & MARK_CORRUPTED))
        journey->received = nanos_min(journey->received, journey->out);
    struct slot *original =
        slot->original != journey->entry.id ? find(window, slot->original) : NULL;
    if (original) {
        original->journey.received = nanos_min(original->journey.received, journey->received);
        original->open_copies--;
        visit_if_aside(window, original);
    }
    visit_if_aside(window, slot);
    visit_settled(window);
}

static void pass_stage(struct window *window, const struct pass_record *pass)
{
    struct slot *slot = find_open(window, pass->id);
    if (!slot)
        return;
    if (window->visitor->pass)
        window->visitor->pass(journey_in(slot), pass, window->visitor->context);
    if (pass->fate == FATE_DELIVERED) {
        slot->journey.stages_passed++;
        slot->journey.reached = pass->left;
        delay_parts_add(&slot->journey.parts, delay_parts_of_pass(pass));
    } else {
        slot->journey.dropped_by = pass->stage;
        settle(window, slot, pass->fate);
    }
}

static void leave(struct window *window, const struct exit_record *exit)
{
    struct slot *slot = find_open(window, exit->id);
    if (!slot || exit->time < slot->journey.entry.time)
        return;
    slot->journey.out = exit->time;
    slot->journey.lateness = exit->lateness;
    slot->journey.marks = exit->marks;
    settle(window, slot, exit->fate);
}

struct journeys *journeys_open(struct run_log *reader, const struct journey_visitor *visitor)
{
    struct journeys *journeys = g_new(struct journeys, 1);
    *journeys = (struct journeys){
        reader,
        {.ring = g_new(struct slot, FIRST_CAPACITY),
         .capacity = FIRST_CAPACITY,
         .aside = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL),
         .visitor = visitor}};
    return journeys;
}

void journeys_close(struct journeys *journeys)
{
    g_hash_table_unref(journeys->window.aside);
    g_free(journeys->window.ring);
    g_free(journeys);
}

bool journeys_step(struct journeys *journeys)
{
    struct window *window = &journeys->window;
    struct log_record record;
    if (!run_log_next(journeys->reader, &record)) {
        visit_all(window, FATE_IN_FLIGHT);
        return false;
    }
    if (record.type == RECORD_ENTER) {
        enter(window, &record);
    } else if (record.type == RECORD_PASS) {
        pass_stage(window, &record.pass);
    } else if (record.type == RECORD_EXIT) {
        leave(window, &record.exit);
    } else if (record.type == RECORD_GAP) {
        /* The fate of any packet then in flight may lie in the gap. */
        visit_all(window, FATE_UNLOGGED);
    } else if (window->visitor->other) {
        window->visitor->other(&record, window->visitor->context);
    }
    return true;
}

void journeys_walk(struct run_log *reader, const struct journey_visitor *visitor)
{
    struct journeys *journeys = journeys_open(reader, visitor);
    while (journeys_step(journeys))
        continue;
    journeys_close(journeys);
}
