#include "common/stages/hscsd.h"

#define MULTISLOT_VERSION 2
#define SINGLE_SLOT_WINDOW_MOST 61

static const char *const coding_names[] = {"9.6", "14.4", NULL};
static const char *const mode_names[] = {"non-transparent", "transparent", NULL};

static const struct coding {
    int64_t transparent_rate;
    nanos frame_time;
    uint32_t frame_payload;
} codings[] = {
    [HSCSD_9_6] = {9600, 20 * MILLISECOND, 25},
    [HSCSD_14_4] = {14400, 40 * MILLISECOND, 67},
};

#define AT(field) offsetof(struct hscsd_params, field)

/* clang-format off */
static const struct param params[] = {
    {"coding", &param_choice, AT(coding), "9.6", .choices = coding_names,
     .is_basic = true,
     .help = "The channel coding, named for a slot's kbit/s. The same in both directions."},
    {"slots", &param_number, AT(slots), "1", "1", G_STRINGIFY(HSCSD_SLOTS_MOST),
     .is_basic = true,
     .help = "Time slots. One each way is plain GSM data."},
    {"mode", &param_choice, AT(mode), "non-transparent", .choices = mode_names,
     .help = "Whether RLP repairs errors, or they reach the packets. The same in both directions."},
    {"overhead", &param_size, AT(overhead), "0", "0", "65535",
     .help = "Bytes of framing, such as PPP's, that each packet costs."},
    {"transit", &param_time, AT(transit), "100ms", "0", "10s",
     .help = "One way between the call's ends. Unlike `delay`, it is part of RLP's round trip."},
    {"bler", &param_probability, AT(bler), "0%", "0%", "100%",
     .is_basic = true,
     .help = "The share of RLP frames that are damaged, in non-transparent mode."},
    {"bler_burst", &param_number, AT(bler_burst), "independent", "1", "1000000", "independent",
     .help = "The mean number of damaged frames in a row."},
    {"ber", &param_probability, AT(ber), "0%", "0%", "100%",
     .help = "Residual bit errors in transparent mode; `errors.action` says what they do."},
    {"rlp.version", &param_number, AT(rlp.version), "auto", "0", "2", "auto",
     .help = "2 has a longer header and a larger window. Auto is 2 with several slots, else 0."},
    {"rlp.window", &param_number, AT(rlp.window), "auto", "1", G_STRINGIFY(RLP_WINDOW_MOST), "auto",
     .help = "Frames that may be unacknowledged. Auto is 61, or 240 in version 2."},
    {"rlp.t1", &param_time, AT(rlp.t1), "auto", "1ms", "60s", "auto",
     .help = "An unanswered frame is sent again after this. Auto is 480 ms, or 520 in version 2."},
    {"rlp.retries", &param_number, AT(rlp.retries), "6", "0", "255",
     .help = "How often a frame is sent again (N2) before the link is reset."},
    {"rlp.reset_time", &param_time, AT(rlp.reset_time), "auto", "0", "24h", "auto",
     .help = "How long the link is silent after a reset. Auto is RLP's round trip."},
    {"call.setup", &param_drawn_time, AT(call_setup), "0", "0", "24h",
     .help = "What it takes to set the call up, for a first packet in this direction."},
    {"call.idle", &param_time, AT(call_idle), "never", "0", "8760h", "never",
     .help = "The call is hung up once both directions have been idle for this long."},
    SHARED_PARAMS,
    {0},
};
/* clang-format on */

static int64_t given_or(int64_t value, int64_t automatic)
{
    return value == PARAM_KEYWORD ? automatic : value;
}

static bool is_multislot(const struct hscsd_params *own, const struct hscsd_params *reverse)
{
    return own->slots > 1 || reverse->slots > 1;
}

struct hscsd_profile hscsd_profile_of(const void *const values[DIRECTIONS],
                                      enum direction direction)
{
    const struct hscsd_params *own = values[direction];
    const struct hscsd_params *reverse = values[direction_reverse(direction)];
    const struct coding *coding = &codings[own->coding];
    int64_t version =
        given_or(own->rlp.version, is_multislot(own, reverse) ? MULTISLOT_VERSION : 0);
    bool extended = version == MULTISLOT_VERSION;
    nanos frame = coding->frame_time;
    nanos answer_time = own->transit + frame + reverse->transit;
    nanos round_trip = frame + (answer_time + frame - 1) / frame * frame;
    return (struct hscsd_profile){
        .transparent_rate = own->slots * coding->transparent_rate,
        .version = version,
        .frame_time = frame,
        .frame_payload = coding->frame_payload - (extended ? 1 : 0),
        .window = (uint32_t)given_or(own->rlp.window, extended ? 240 : SINGLE_SLOT_WINDOW_MOST),
        .answer_time = answer_time,
        .round_trip = round_trip,
        .t1 = given_or(own->rlp.t1, (extended ? 520 : 480) * MILLISECOND),
        .reset_time = given_or(own->rlp.reset_time, round_trip)};
}

/* The first of the keys that belong to the whole call in which the directions differ, or NULL. */
static const char *find_disagreement(const struct hscsd_params *up, const struct hscsd_params *down)
{
    if (up->coding != down->coding)
        return "coding";
    if (up->mode != down->mode)
        return "mode";
    if (up->rlp.version != down->rlp.version)
        return "rlp.version";
    return up->call_idle != down->call_idle ? "call.idle" : NULL;
}

static bool validate_burst(const struct hscsd_params *own, GError **error)
{
    /* A good frame lies between any two runs, which caps the share of damaged ones. */
    int64_t good = PROBABILITY_ONE - own->bler;
    if (own->bler_burst == PARAM_KEYWORD || good == 0)
        return true;
    int64_t shortest = (own->bler + good - 1) / good;
    if (own->bler_burst >= shortest)
        return true;
    return fail_input(error, "with this bler, runs of damaged frames average at least %.4g",
                      (double)own->bler / (double)good);
}

static bool validate_rlp(const void *const values[DIRECTIONS], struct blame *blame, GError **error)
{
    const struct hscsd_params *own = values[blame->direction];
    struct hscsd_profile profile = hscsd_profile_of(values, blame->direction);
    blame->key = "rlp.version";
    if (profile.version != MULTISLOT_VERSION && is_multislot(values[UPLINK], values[DOWNLINK]))
        return fail_input(error, "only version 2 can use several slots");
    blame->key = "rlp.window";
    if (profile.version != MULTISLOT_VERSION && profile.window > SINGLE_SLOT_WINDOW_MOST)
        return fail_input(error, "a window above %d needs rlp.version = 2",
                          SINGLE_SLOT_WINDOW_MOST);
    blame->key = own->rlp.t1 == PARAM_KEYWORD ? "transit" : "rlp.t1";
    if (profile.t1 < profile.round_trip)
        return fail_input(error,
                          "T1 (%g ms) would run out within RLP's round trip (%g ms); raise rlp.t1, "
                          "or move some of transit to delay",
                          nanos_in(profile.t1, MILLISECOND),
                          nanos_in(profile.round_trip, MILLISECOND));
    blame->key = "bler_burst";
    return validate_burst(own, error);
}

static bool validate(const void *const values[DIRECTIONS], struct blame *blame, GError **error)
{
    const struct hscsd_params *up = values[UPLINK];
    const char *disputed = find_disagreement(up, values[DOWNLINK]);
    if (disputed) {
        blame->key = disputed;
        return fail_input(error, "this belongs to the whole call, so the directions cannot differ");
    }
    FOR_EACH_DIRECTION (direction) {
        blame->direction = direction;
        if (up->mode == HSCSD_NON_TRANSPARENT && !validate_rlp(values, blame, error))
            return false;
    }
    return true;
}

static struct bearer_outline outline(const void *const values[DIRECTIONS], enum direction direction)
{
    const struct hscsd_params *own = values[direction];
    struct hscsd_profile profile = hscsd_profile_of(values, direction);
    int64_t frames = MIN(own->slots * (profile.round_trip / profile.frame_time), profile.window);
    int64_t rlp_rate = frames * profile.frame_payload * 8 * SECOND / profile.round_trip;
    return (struct bearer_outline){own->mode == HSCSD_TRANSPARENT ? profile.transparent_rate
                                                                  : rlp_rate,
                                   own->overhead, own->transit};
}

static void describe_amount(GString *out, const char *before, enum quantity_kind kind,
                            int64_t value, const char *after)
{
    quantity_describe(g_string_append(out, before), kind, (double)value);
    g_string_append(out, after);
}

static void describe_errors(const struct hscsd_params *own, GString *out)
{
    bool transparent = own->mode == HSCSD_TRANSPARENT;
    if (transparent && own->ber > 0)
        describe_amount(out, ", ", QUANTITY_PROBABILITY, own->ber, " of bits wrong");
    if (!transparent && own->bler > 0) {
        describe_amount(out, ", ", QUANTITY_PROBABILITY, own->bler, " of frames damaged");
        if (own->bler_burst != PARAM_KEYWORD)
            g_string_append_printf(out, " in runs of %d", (int)own->bler_burst);
    }
    if ((transparent ? own->bler : own->ber) > 0)
        g_string_append_printf(out, ", %s unused in this mode", transparent ? "bler" : "ber");
}

static void describe(const void *const values[DIRECTIONS], enum direction direction, GString *out)
{
    const struct hscsd_params *own = values[direction];
    struct hscsd_profile profile = hscsd_profile_of(values, direction);
    g_string_append_printf(out, "%s coding on %d slot%s, %s", coding_names[own->coding],
                           (int)own->slots, own->slots > 1 ? "s" : "", mode_names[own->mode]);
    if (own->mode == HSCSD_NON_TRANSPARENT)
        g_string_append_printf(out, " (RLP version %d, window %u, T1 %g ms, retries %d)",
                               (int)profile.version, profile.window,
                               nanos_in(profile.t1, MILLISECOND), (int)own->rlp.retries);
    describe_amount(out, ", ", QUANTITY_RATE, outline(values, direction).rate, " for IP");
    if (own->overhead > 0)
        describe_amount(out, " and ", QUANTITY_SIZE, own->overhead, " of overhead a packet");
    describe_errors(own, out);
    if (distribution_mean(&own->call_setup) > 0) {
        distribution_describe(g_string_append(out, ", "), QUANTITY_TIME, &own->call_setup);
        g_string_append(out, " to set the call up");
    }
    if (own->call_idle != PARAM_KEYWORD)
        describe_amount(out, ", hung up after ", QUANTITY_TIME, own->call_idle, " idle");
    describe_amount(out, ", ", QUANTITY_TIME, own->transit, " transit");
}

const struct stage_type hscsd_type = {
    .name = "hscsd",
    .help = "A GSM data call on one to four time slots, with RLP or transparent.",
    .params = params,
    .params_size = sizeof(struct hscsd_params),
    .validate = validate,
    .outline = outline,
    .describe = describe,
    .couples_directions = true,
};
