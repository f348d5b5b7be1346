#include "common/stages/gprs.h"

#define AT(field) offsetof(struct gprs_params, field)
#define GPRS_WINDOW 64
#define EGPRS_WINDOW_PER_SLOT 128
#define EGPRS_WINDOW_LEAST 192

static const char *const mode_names[] = {"acknowledged", "unacknowledged", NULL};
static const char *const granularity_names[] = {"ip", "llc", "rlc", NULL};

/* clang-format off */
static const struct param params[] = {
    {"coding", &param_choice, AT(coding), "CS-2", .choices = gprs_coding_names,
     .is_basic = true,
     .help = "The channel coding: CS-n for GPRS, MCS-n for EGPRS."},
    {"multislot_class", &param_number, AT(multislot_class), "10", "1", "33",
     .is_basic = true,
     .help = "The mobile's class, 1 to 12 or 30 to 33. It limits the slots each way and in sum."},
    {"slots", &param_number, AT(slots), "auto", "1", "8", "auto",
     .is_basic = true,
     .help = "The mobile's time slots. `auto` is as many as the class allows, the downlink first."},
    {"mode", &param_choice, AT(mode), "acknowledged", .choices = mode_names,
     .help = "Whether RLC repeats a damaged block, or loses the packets in it."},
    {"window", &param_number, AT(window), "auto", "1", G_STRINGIFY(GPRS_WINDOW_MOST), "auto",
     .help = "RLC's window in blocks. `auto` is 64; in EGPRS, 128 a slot and at least 192."},
    {"ack.every", &param_number, AT(ack_every), "20", "1", G_STRINGIFY(GPRS_WINDOW_MOST),
     .help = "The sender polls after so many blocks, and whenever it can send no more."},
    {"ack.delay", &param_time, AT(ack_delay), "80ms", "0", "1h",
     .help = "The round trip from the end of a polling block until the sender has the answer."},
    {"bler", &param_probability, AT(bler), "0%", "0%", "100%",
     .is_basic = true,
     .help = "The share of RLC blocks that are damaged."},
    {"bler_burst", &param_number, AT(bler_burst), "independent", "1", "1000000", "independent",
     .help = "The mean number of damaged blocks in a row."},
    {"adaptation", &param_flag, AT(adaptation), "false",
     .help = "Link adaptation. `coding` is then the fastest in use, and `bler` its error rate."},
    {"adaptation_gain", &param_number, AT(adaptation_gain), "3", "1", "1000",
     .help = "Each step to a more robust coding divides the odds of a block error by this."},
    {"adaptation_blocks", &param_number, AT(adaptation_blocks), "100", "1", "1000000",
     .help = "The sender picks a coding each time it has learnt the fate of so many blocks."},
    {"allocation.delay", &param_drawn_time, AT(allocation_delay), "uniform(500ms, 600ms)", "0",
     "24h", .downlink_fallback = "uniform(160ms, 190ms)",
     .help = "What it takes to set up the channel (TBF), after idleness or an outage."},
    {"allocation.hold", &param_drawn_time, AT(allocation_hold), "uniform(10ms, 400ms)", "0", "24h",
     .downlink_fallback = "uniform(2s, 5s)", .help = "How long an idle channel is kept."},
    {"cell.slots", &param_number, AT(cell.slots), "7", "1", G_STRINGIFY(GPRS_CELL_SLOTS_MOST),
     .help = "The cell's time slots for voice and data together."},
    {"cell.reserved", &param_number, AT(cell.reserved), "1", "0", G_STRINGIFY(GPRS_CELL_SLOTS_MOST),
     .help = "How many of them voice never takes."},
    {"voice.interval", &param_drawn_time, AT(cell.call_interval), "none", "100ms", "8760h", "none",
     .help = "The time between voice calls. Each takes a slot, or is turned away."},
    {"voice.length", &param_drawn_time, AT(cell.call_length), "exponential(120s)", "1ms", "8760h",
     .help = "How long a call lasts."},
    {"sharing.users", &param_number, AT(cell.users), "0", "0", G_STRINGIFY(GPRS_SHARERS_MOST),
     .help = "Other data users on the mobile's slots. Those who are active take turns with it."},
    {"sharing.on", &param_drawn_time, AT(cell.user_on), "always", "20ms", "8760h", "always",
     .help = "How long such a user is active."},
    {"sharing.off", &param_drawn_time, AT(cell.user_off), "exponential(10s)", "20ms", "8760h",
     .help = "How long one is silent."},
    {"granularity", &param_choice, AT(granularity), "rlc", .choices = granularity_names,
     .help = "The model wakes for each packet, frame or block. Only `rlc` logs blocks."},
    SHARED_PARAMS,
    {0},
};
/* clang-format on */

uint32_t gprs_slots(const void *const values[DIRECTIONS], enum direction direction)
{
    const struct gprs_params *own = values[direction];
    if (own->slots != PARAM_KEYWORD)
        return (uint32_t)own->slots;
    const struct gprs_params *up = values[UPLINK];
    const struct multislot_class *limits = multislot_class_find(own->multislot_class);
    int64_t taken = up->slots == PARAM_KEYWORD ? 1 : up->slots;
    if (direction == UPLINK)
        taken = gprs_slots(values, DOWNLINK);
    int64_t allowed = MIN(limits->most[direction], limits->sum - taken);
    return (uint32_t)MIN(allowed, own->cell.slots);
}

uint32_t gprs_window(const void *const values[DIRECTIONS], enum direction direction)
{
    const struct gprs_params *own = values[direction];
    if (own->window != PARAM_KEYWORD)
        return (uint32_t)own->window;
    uint32_t by_slots = EGPRS_WINDOW_PER_SLOT * gprs_slots(values, direction);
    return gprs_is_egprs(own->coding) ? MAX(by_slots, EGPRS_WINDOW_LEAST) : GPRS_WINDOW;
}

static bool validate_direction(const struct gprs_params *own, struct blame *blame, GError **error)
{
    const struct multislot_class *limits = multislot_class_find(own->multislot_class);
    blame->key = "multislot_class";
    if (!limits)
        return fail_input(error, "class %d is not one of 1 to 12 and 30 to 33",
                          (int)own->multislot_class);
    blame->key = "slots";
    if (own->slots > limits->most[blame->direction])
        return fail_input(error,
                          "%d slots on the %s are too many for multislot class %d, which has at "
                          "most %d down and %d up",
                          (int)own->slots, direction_name(blame->direction), limits->number,
                          limits->most[DOWNLINK], limits->most[UPLINK]);
    if (own->slots > own->cell.slots)
        return fail_input(error, "%d slots are more than the cell's %d", (int)own->slots,
                          (int)own->cell.slots);
    blame->key = "cell.reserved";
    if (own->cell.reserved > own->cell.slots)
        return fail_input(error, "%d reserved slots are more than the cell's %d",
                          (int)own->cell.reserved, (int)own->cell.slots);
    blame->key = "adaptation";
    if (own->adaptation && own->mode == GPRS_UNACKNOWLEDGED)
        return fail_input(error, "it learns from acknowledgements, so it needs acknowledged mode");
    return true;
}

static bool validate(const void *const values[DIRECTIONS], struct blame *blame, GError **error)
{
    const struct gprs_params *up = values[UPLINK];
    const struct gprs_params *down = values[DOWNLINK];
    *blame = (struct blame){"multislot_class", DOWNLINK};
    if (up->multislot_class != down->multislot_class)
        return fail_input(error, "a mobile has one class, not %d down and %d up",
                          (int)down->multislot_class, (int)up->multislot_class);
    blame->key = "coding";
    if (gprs_is_egprs(up->coding) != gprs_is_egprs(down->coding))
        return fail_input(error, "a mobile uses GPRS or EGPRS both ways, not %s down and %s up",
                          gprs_coding_names[down->coding], gprs_coding_names[up->coding]);
    if (!validate_direction(down, blame, error))
        return false;
    blame->direction = UPLINK;
    if (!validate_direction(up, blame, error))
        return false;
    const struct multislot_class *limits = multislot_class_find(up->multislot_class);
    uint32_t slots[] = {gprs_slots(values, UPLINK), gprs_slots(values, DOWNLINK)};
    blame->key = "slots";
    if (slots[UPLINK] + slots[DOWNLINK] > (uint32_t)limits->sum)
        return fail_input(error,
                          "%u slots down and %u up are too many for multislot class %d, which has "
                          "at most %d in sum",
                          slots[DOWNLINK], slots[UPLINK], limits->number, limits->sum);
    return true;
}

static struct bearer_outline outline(const void *const values[DIRECTIONS], enum direction direction)
{
    const struct gprs_params *own = values[direction];
    /* On average a packet waits for half a block period to begin, and half of one to end. */
    return (struct bearer_outline){.rate = gprs_ip_rate(own->coding, gprs_slots(values, direction)),
                                   .delay = 20 * MILLISECOND};
}

static void describe_cell(const struct gprs_cell_params *cell, GString *out)
{
    if (cell->users > 0)
        g_string_append_printf(out, ", shared with %d other user%s%s", (int)cell->users,
                               cell->users == 1 ? "" : "s",
                               distribution_is_set(&cell->user_on) ? " at times" : "");
    if (distribution_is_set(&cell->call_interval))
        g_string_append_printf(out, ", %.3g Erlang of voice on %d of the cell's %d slots",
                               nanos_in(distribution_mean(&cell->call_length),
                                        distribution_mean(&cell->call_interval)),
                               (int)(cell->slots - cell->reserved), (int)cell->slots);
}

static void describe(const void *const values[DIRECTIONS], enum direction direction, GString *out)
{
    const struct gprs_params *own = values[direction];
    uint32_t slots = gprs_slots(values, direction);
    g_string_append_printf(out, "%s %s%s on %u slot%s (",
                           gprs_is_egprs(own->coding) ? "EGPRS" : "GPRS",
                           own->adaptation ? "adapting up to " : "", gprs_coding_names[own->coding],
                           slots, slots == 1 ? "" : "s");
    quantity_describe(out, QUANTITY_RATE, (double)gprs_ip_rate(own->coding, slots));
    g_string_append_printf(out, " of IP), %s", mode_names[own->mode]);
    if (own->bler > 0) {
        quantity_describe(g_string_append(out, ", "), QUANTITY_PROBABILITY, (double)own->bler);
        g_string_append(out, " block errors");
        if (own->bler_burst != PARAM_KEYWORD)
            g_string_append_printf(out, " in bursts of %d", (int)own->bler_burst);
    }
    describe_cell(&own->cell, out);
    if (distribution_mean(&own->allocation_delay) > 0) {
        distribution_describe(g_string_append(out, ", channel set up in "), QUANTITY_TIME,
                              &own->allocation_delay);
        distribution_describe(g_string_append(out, " and held for "), QUANTITY_TIME,
                              &own->allocation_hold);
    }
}

const struct stage_type gprs_type = {
    .name = "gprs",
    .help = "A GPRS or EGPRS radio, block by block.",
    .params = params,
    .params_size = sizeof(struct gprs_params),
    .validate = validate,
    .outline = outline,
    .describe = describe,
};
