/* What a radio's slots carried; without block records, how much of the time it was sending. */
#include "common/stages/gprs.h"
#include "common/stages/hscsd.h"
#include "control/plot/run/gatherer.h"

#include <math.h>

#define RADIOS_MOST 2
/* Three GPRS blocks take 13 TDMA frames, the last of which is idle. */
#define GPRS_TRIPLE (60 * MILLISECOND)
#define GPRS_BLOCK (GPRS_TRIPLE * 4 / 13)
#define INTERVAL_LEAST (200 * MILLISECOND)

/* From the bottom of the stack. */
enum use {
    USE_FIRST,
    USE_REPEAT,
    USE_DAMAGED,
    USE_OTHER_USER,
    USES
};

struct way {
    struct columns *uses[USES]; /* in seconds of one slot */
    struct columns *sending;    /* in seconds */
    nanos frame_time;           /* 0 for GPRS */
    int64_t slots;              /* at the start */
    bool has_packets;
    bool has_blocks;
    struct block_record last_block;
    nanos sending_until;
};

struct radio {
    uint32_t stage;
    struct way ways[DIRECTIONS];
};

struct radios {
    const struct survey *survey;
    size_t count;
    size_t in_scenario;
    struct radio at[RADIOS_MOST];
};

static void begin_radio(const struct survey *survey, struct radio *radio)
{
    const struct stage_config *stage = &survey->run->scenario->stages[radio->stage];
    const void *const params[] = {stage->params[UPLINK], stage->params[DOWNLINK]};
    const nanos length = survey->window.end - survey->window.start;
    const size_t count =
        MIN((size_t)nanos_max(length / INTERVAL_LEAST, INTERVALS_LEAST), survey->columns / 4);
    FOR_EACH_DIRECTION (direction) {
        struct way *way = &radio->ways[direction];
        for (enum use use = 0; use < USES; use++)
            way->uses[use] = columns_new(survey->window, count);
        way->sending = columns_new(survey->window, count);
        if (stage->type == &hscsd_type) {
            way->frame_time = hscsd_profile_of(params, direction).frame_time;
            way->slots = ((const struct hscsd_params *)params[direction])->slots;
        } else {
            way->slots = gprs_slots(params, direction);
        }
    }
}

static void *begin(const struct survey *survey)
{
    const struct scenario *scenario = survey->run->scenario;
    struct radios *self = g_new0(struct radios, 1);
    self->survey = survey;
    for (uint32_t stage = 0; stage < scenario->stage_count; stage++) {
        const struct stage_type *type = scenario->stages[stage].type;
        if ((type == &gprs_type || type == &hscsd_type) && self->in_scenario++ < RADIOS_MOST) {
            self->at[self->count].stage = stage;
            begin_radio(survey, &self->at[self->count++]);
        }
    }
    return self;
}

static void count_block(const struct way *way, const struct block_record *block, double share)
{
    const enum use use = block->outcome == BLOCK_OTHER_USER ? USE_OTHER_USER
                         : block->outcome == BLOCK_DAMAGED  ? USE_DAMAGED
                         : block->attempt > 1               ? USE_REPEAT
                                                            : USE_FIRST;
    const nanos rest = GPRS_TRIPLE - block->time % GPRS_TRIPLE;
    const nanos length = way->frame_time > 0      ? way->frame_time
                         : rest < GPRS_TRIPLE / 2 ? rest
                                                  : GPRS_BLOCK;
    columns_spread(way->uses[use], block->time, nanos_after(block->time, length),
                   share * nanos_in(length, SECOND));
}

/* In the fastest codings, two blocks share one slot's period. */
static void take_block(struct way *way, const struct block_record *block)
{
    const struct block_record *last = &way->last_block;
    const bool is_second =
        way->has_blocks && last->time == block->time && last->slot == block->slot;
    if (is_second)
        count_block(way, last, -0.5);
    count_block(way, block, is_second ? 0.5 : 1);
    way->last_block = *block;
    way->has_blocks = true;
}

/* A radio has several packets on the air at once. */
static void take_sending(struct way *way, nanos started, nanos sent)
{
    const nanos from = nanos_max(started, way->sending_until);
    if (from < sent)
        columns_spread(way->sending, from, sent, nanos_in(sent - from, SECOND));
    way->sending_until = nanos_max(way->sending_until, from < sent ? sent : 0);
    way->has_packets = true;
}

static void take(void *state, const struct log_record *record, struct flight *flight G_GNUC_UNUSED)
{
    struct radios *self = state;
    for (struct radio *radio = self->at; radio < self->at + self->count; radio++) {
        struct way *way = &radio->ways[record->direction];
        if (record->type == RECORD_BLOCK && record->block.stage == radio->stage)
            take_block(way, &record->block);
        else if (record->type == RECORD_PASS && record->pass.stage == radio->stage)
            take_sending(way, record->pass.started, record->pass.sent);
        else if (record->type == RECORD_LOAD && record->load.stage == radio->stage)
            take_sending(way, record->load.started, record->load.left);
    }
}

static void fill_slots(const struct way *way, struct plot *plot)
{
    static const struct {
        const char *label;
        enum plot_ink ink;
    } layers[USES] = {{"Received at once", INK_BLUE},
                      {"Received on a repeat", INK_SKY},
                      {"Damaged", INK_VERMILION},
                      {"Other users", INK_FAINT}};
    const struct columns *grid = way->sending;
    g_autofree double *below = g_new0(double, grid->count);
    plot_axis_set(&plot->y, "Slots", UNIT_NONE);
    for (enum use use = 0; use < USES; use++) {
        bool occurs = false;
        for (size_t i = 0; i < grid->count; i++)
            occurs |= way->uses[use]->at[i].weight > 0;
        if (!occurs && use != USE_FIRST)
            continue;
        struct plot_series *layer = plot_add_series(plot, layers[use].label, SHAPE_AREA,
                                                    (struct plot_style){layers[use].ink});
        for (size_t i = 0; i < grid->count; i++) {
            const double top = below[i] + columns_rate(way->uses[use], i);
            plot_series_add_point(
                layer,
                (struct plot_point){nanos_in(columns_start(grid, i), SECOND), top, below[i], top});
            below[i] = top;
        }
        plot_series_add(layer, plot->x.limits.high, NAN);
    }
    plot_add_level(plot, "Assigned at the start", (double)way->slots);
    g_autofree char *width = columns_describe_width(grid);
    plot_explain(plot, "Time slots in use, by what became of their blocks, averaged over %s.",
                 width);
}

static void fill_sending(const struct survey *survey, const struct way *way, struct plot *plot)
{
    plot_axis_set(&plot->y, "Share of time", UNIT_PERCENT);
    plot->y.limits.high = 105;
    for (size_t i = 0; i < way->sending->count; i++)
        way->sending->at[i].sum *= 100;
    columns_add_rates(way->sending, plot_add_series(plot, "A packet is being sent", SHAPE_STEPS,
                                                    plot_style_at(0)));
    g_autofree char *width = columns_describe_width(way->sending);
    plot_explain(plot, "The share of each %s with a packet under way, stalls included.", width);
    if (survey->run->scenario->general.log.level < LOG_BLOCKS)
        plot_explain(plot, "For slots, errors and repeats, run with --set log.level=blocks.");
    else if (way->frame_time == 0)
        plot_explain(plot, "Blocks are logged only with granularity = \"rlc\".");
    else
        plot_explain(plot, "A transparent call has no frames to count.");
}

static void add_plot(const struct radios *self, const struct radio *radio, enum direction direction,
                     GPtrArray *plots)
{
    const struct survey *survey = self->survey;
    const struct way *way = &radio->ways[direction];
    g_autofree char *name =
        g_strdup_printf("radio-%d-%s", (int)(radio - self->at) + 1, direction_name(direction));
    g_autofree char *title =
        g_strdup_printf("Slot use: %s, %s", survey->run->scenario->stages[radio->stage].name,
                        direction_name(direction));
    struct plot *plot = survey_add_plot(survey, plots, name, title);
    if (survey_lacks_level(survey, LOG_STAGES, plot))
        return;
    if (way->has_blocks)
        fill_slots(way, plot);
    else if (way->has_packets)
        fill_sending(survey, way, plot);
    else
        plot_explain(plot, "No packet went this way.");
    incidents_shade(survey->incidents, direction, plot);
    if (self->in_scenario > self->count)
        plot_explain(plot, "Only the first %zu of %zu radios are plotted.", self->count,
                     self->in_scenario);
}

static void finish(void *state, GPtrArray *plots)
{
    g_autofree struct radios *self = state;
    for (const struct radio *radio = self->at; radio < self->at + self->count; radio++) {
        for (size_t i = 0; i < DIRECTIONS; i++) {
            const enum direction direction = self->survey->directions[i];
            add_plot(self, radio, direction, plots);
            for (enum use use = 0; use < USES; use++)
                g_free(radio->ways[direction].uses[use]);
            g_free(radio->ways[direction].sending);
        }
    }
}

const struct gatherer radio_gatherer = {RECORD_BIT(RECORD_BLOCK) | RECORD_BIT(RECORD_PASS) |
                                            RECORD_BIT(RECORD_LOAD),
                                        begin, take, finish};
