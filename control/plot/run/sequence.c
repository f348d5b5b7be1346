/* The time-sequence plot of the largest TCP flow, as its sender sees it. */
#include "control/plot/run/gatherer.h"

#include <math.h>

enum progress {
    FLOW_AHEAD,
    FLOW_OPEN,
    FLOW_OVER,
};

struct sequence {
    const struct survey *survey;
    const struct tcp_flow *flow;
    struct flow_key reverse;
    enum progress progress;
    uint32_t first; /* the number of its first packet; places in the stream count from it */
    int64_t highest_sent;
    int64_t highest_acknowledged;
    struct columns *sent, *acknowledged, *repeated, *dropped;
};

static void *begin(const struct survey *survey)
{
    struct sequence *self = g_new(struct sequence, 1);
    const struct flow_key *key = &survey->tcp.at[0].key;
    *self = (struct sequence){.survey = survey,
                              .flow = &survey->tcp.at[0],
                              .reverse = *key,
                              .progress = survey->tcp.count > 0 ? FLOW_AHEAD : FLOW_OVER,
                              .sent = columns_new(survey->window, survey->columns),
                              .acknowledged = columns_new(survey->window, survey->columns),
                              .repeated = columns_new(survey->window, survey->columns),
                              .dropped = columns_new(survey->window, survey->columns)};
    memcpy(self->reverse.source, key->destination, sizeof key->source);
    memcpy(self->reverse.destination, key->source, sizeof key->source);
    self->reverse.source_port = key->destination_port;
    self->reverse.destination_port = key->source_port;
    return self;
}

/* Sequence numbers wrap, so each is taken as the one nearest to the highest so far. */
static int64_t place_of(const struct sequence *self, uint32_t number)
{
    return self->highest_sent + (int32_t)(number - self->first - (uint32_t)self->highest_sent);
}

static void take_segment(struct sequence *self, const struct enter_record *entry,
                         struct flight *flight)
{
    const bool opens = entry->tcp_flags & TCP_SYN;
    if (self->progress == FLOW_AHEAD && entry->time >= self->flow->start) {
        self->progress = FLOW_OPEN;
        self->first = entry->sequence;
    }
    if (self->progress == FLOW_OPEN && opens && entry->sequence != self->first)
        self->progress = FLOW_OVER;
    const int64_t length = (int64_t)entry->payload_bytes + opens + !!(entry->tcp_flags & TCP_FIN);
    if (self->progress != FLOW_OPEN || length == 0)
        return;
    const int64_t start = place_of(self, entry->sequence);
    flight->is_segment = true;
    flight->sequence = start;
    columns_sample(start < self->highest_sent ? self->repeated : self->sent, entry->time,
                   (double)start);
    self->highest_sent = MAX(self->highest_sent, start + length);
}

static void take_entry(struct sequence *self, const struct log_record *record,
                       struct flight *flight)
{
    const struct enter_record *entry = &record->enter;
    const bool forwards = record->direction == self->flow->direction;
    if (self->progress == FLOW_OVER || !entry->flow || entry->copied_from > 0 ||
        !flow_key_equal(entry->flow, forwards ? &self->flow->key : &self->reverse))
        return;
    if (forwards) {
        take_segment(self, entry, flight);
    } else if (self->progress == FLOW_OPEN && entry->tcp_flags & TCP_ACK) {
        flight->sequence = place_of(self, entry->acknowledgement);
        flight->is_acknowledgement = flight->sequence <= self->highest_sent;
    }
}

static void take(void *state, const struct log_record *record, struct flight *flight)
{
    struct sequence *self = state;
    if (!flight)
        return;
    if (record->type == RECORD_ENTER) {
        take_entry(self, record, flight);
    } else if (record_is_delivery(record, flight) && !(record->exit.marks & MARK_CORRUPTED)) {
        if (!flight->is_acknowledgement)
            return;
        self->highest_acknowledged = MAX(self->highest_acknowledged, flight->sequence);
        columns_sample(self->acknowledged, record->exit.time, (double)self->highest_acknowledged);
    } else if (flight->is_segment &&
               (record->type == RECORD_PASS || record->exit.fate != FATE_IN_FLIGHT)) {
        columns_sample(self->dropped, flight->entered, (double)flight->sequence);
    }
}

static void add_acknowledgements(const struct sequence *self, struct plot *plot)
{
    struct plot_series *steps =
        plot_add_series(plot, "Acknowledged", SHAPE_STEPS, (struct plot_style){INK_GREEN});
    columns_add_samples(self->acknowledged, steps);
    /* What holds after a column is its highest, not its mean. */
    for (guint i = 0; i < steps->points->len; i++)
        g_array_index(steps->points, struct plot_point, i).y = plot_series_point(steps, i)->high;
}

static void fill(const struct sequence *self, struct plot *plot)
{
    columns_plot_samples(self->sent, plot, "Sent", (struct plot_style){INK_BLUE});
    add_acknowledgements(self, plot);
    columns_add_samples(self->repeated,
                        plot_add_series(plot, "Retransmitted", SHAPE_POINTS,
                                        (struct plot_style){INK_VERMILION, .marker = MARKER_DIAMOND,
                                                            .emphasised = true}));
    columns_add_samples(self->dropped,
                        plot_add_series(plot, "Dropped or corrupted", SHAPE_POINTS,
                                        (struct plot_style){INK_STRONG, .marker = MARKER_CROSS,
                                                            .emphasised = true}));
    incidents_shade_both(self->survey->incidents, plot);
    if (plot_has_data(plot))
        plot_explain(plot,
                     "The largest TCP flow, %s to %s, as its sender sees it. A drop is "
                     "marked where the segment was sent.",
                     self->flow->source, self->flow->destination);
    else
        plot_explain(plot, "The largest TCP flow sent nothing in this time.");
}

static void finish(void *state, GPtrArray *plots)
{
    g_autofree struct sequence *self = state;
    struct plot *plot = survey_add_plot(self->survey, plots, "tcp-sequence", "TCP sequence");
    plot_axis_set(&plot->y, "Sequence number", UNIT_BYTES);
    /* A window late in a long transfer shows a thin slice of the numbers. */
    if (self->survey->window.start > self->flow->start + 1)
        plot->y.limits.low = NAN;
    if (self->survey->tcp.count > 0)
        fill(self, plot);
    else if (!survey_lacks_level(self->survey, LOG_PACKETS, plot))
        plot_explain(plot, "No TCP flow carried data.");
    g_free(self->sent);
    g_free(self->acknowledged);
    g_free(self->repeated);
    g_free(self->dropped);
}

const struct gatherer sequence_gatherer = {RECORD_BIT(RECORD_ENTER) | RECORD_BIT(RECORD_PASS) |
                                               RECORD_BIT(RECORD_EXIT),
                                           begin, take, finish};
