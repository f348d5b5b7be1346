#include "control/analysis/analysis.h"
#include "control/analysis/cells.h"
#include "control/analysis/mm_log.h"
#include "control/export/formats.h"
#include "control/export/link_events.h"
#include "control/export/opportunities.h"
#include "control/export/place.h"

#include <inttypes.h>
#include <math.h>

/* Replayed times may be dates, and nobody wants the opportunities since 1970. */
#define IDLE_START_MOST (3600 * SECOND)
/* Some 15 GB of text. */
#define OPPORTUNITIES_MOST 1e9

struct mm_writer {
    FILE *out;
    struct opportunities opportunities;
    uint64_t queued;
    int64_t credit; /* bytes of the opportunities written that no departure has used */
    bool has_drops;
    bool was_unlimited;
};

/* `second` is negative for a line with one value. */
static void write_line(const struct mm_writer *writer, nanos time, enum mm_event_type type,
                       int64_t first, int64_t second)
{
    char line[80];
    char *at = cell_put_count(line, (uint64_t)(time / MILLISECOND));
    at = cell_put_count(stpcpy(at, (char[]){' ', (char)type, ' ', '\0'}), (uint64_t)first);
    if (second >= 0)
        at = cell_put_count(stpcpy(at, " "), (uint64_t)second);
    *at++ = '\n';
    (void)fwrite_unlocked(line, 1, (size_t)(at - line), writer->out);
}

/* Stops early once the credit is enough. */
static void write_opportunities(struct mm_writer *writer, nanos limit, int64_t enough)
{
    for (nanos time; writer->credit < enough && !ferror_unlocked(writer->out) &&
                     (time = opportunities_next(&writer->opportunities, limit)) != NEVER;) {
        write_line(writer, time, MM_OPPORTUNITY, OPPORTUNITY_BYTES, -1);
        writer->credit += OPPORTUNITY_BYTES;
    }
}

/* As in mm-link, a departure follows the opportunity that took its last byte. */
static void write_departure(struct mm_writer *writer, const struct link_event *event, int64_t size)
{
    write_opportunities(writer, event->time - 1, INT64_MAX);
    write_opportunities(writer, event->time, size);
    if (opportunities_are_unlimited(&writer->opportunities)) {
        write_line(writer, event->time, MM_OPPORTUNITY, size, -1);
        writer->was_unlimited = true;
    }
    write_line(writer, event->time, MM_DEPARTURE, size,
               event->time / MILLISECOND - event->arrived / MILLISECOND);
    writer->credit = MAX(writer->credit - size, 0);
    writer->queued--;
}

static void write_event(const struct link_event *event, void *context)
{
    struct mm_writer *writer = context;
    const int64_t size = (int64_t)event->bytes + OPPORTUNITY_OVERHEAD;
    switch (event->type) {
    case LINK_CHANGE:
        write_opportunities(writer, opportunities_unchanged_until(&event->change), INT64_MAX);
        opportunities_change(&writer->opportunities, &event->change);
        break;
    case LINK_ARRIVAL:
        write_opportunities(writer, event->time, INT64_MAX);
        write_line(writer, event->time, MM_ARRIVAL, size, -1);
        if (writer->queued++ == 0)
            writer->credit = 0;
        break;
    case LINK_DEPARTURE:
        write_departure(writer, event, size);
        break;
    case LINK_DROP:
        write_opportunities(writer, event->time, INT64_MAX);
        write_line(writer, event->time, MM_DROP, 1, size);
        writer->queued--;
        writer->has_drops = true;
        break;
    }
}

G_GNUC_PRINTF(2, 3) static void note(const struct export_job *job, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    job->on_note(text);
}

static bool choose_direction(const struct export_job *job, enum direction *direction,
                             GError **error)
{
    if (job->direction) {
        *direction = *job->direction;
        return true;
    }
    g_autoptr(Analysis) recount = job->run->report.absences ? analysis_make(job->run, error) : NULL;
    if (job->run->report.absences && !recount)
        return false;
    const struct ledger *ledgers =
        recount ? recount->outcome.totals.ledgers : job->run->report.sum.totals.ledgers;
    const uint64_t up = ledgers[UPLINK].delivered_bytes;
    const uint64_t down = ledgers[DOWNLINK].delivered_bytes;
    *direction =
        down > up || (down == up && ledgers[DOWNLINK].in > ledgers[UPLINK].in) ? DOWNLINK : UPLINK;
    note(job, "this is the %s, which carried %s; --direction %s gives the other",
         direction_name(*direction), up == down ? "no fewer bytes" : "more bytes",
         direction_name(direction_reverse(*direction)));
    return true;
}

static int64_t rate_of(const struct stage_config *stage, enum direction direction)
{
    const void *const params[] = {stage->params[UPLINK], stage->params[DOWNLINK]};
    return stage->type->outline(params, direction).rate;
}

static uint32_t choose_slowest(const struct export_job *job, enum direction direction)
{
    const struct stage_config *stages = job->scenario->stages;
    uint32_t slowest = 0;
    for (uint32_t index = 1; index < job->scenario->stage_count; index++) {
        if (rate_of(&stages[index], direction) < rate_of(&stages[slowest], direction))
            slowest = index;
    }
    if (job->scenario->stage_count > 1)
        note(job, "this is the slowest stage, %s; --stage names another", stages[slowest].name);
    return slowest;
}

static void write_header(const struct export_job *job, const struct link_events *events,
                         nanos start)
{
    g_autofree char *name = g_strescape(job->scenario->stages[events->stage].name, NULL);
    (void)fprintf(job->out,
                  "# mahimahi mm-link (%s) [%s] > -\n"
                  "# " MM_LOG_EXPORTED " " PACKAGE_VERSION "\n"
                  "# base timestamp: %" PRId64 "\n",
                  events->direction == UPLINK ? "Uplink" : "Downlink", name, start / MILLISECOND);
}

static void note_limits(const struct export_job *job, const struct mm_writer *writer)
{
    const enum capacity_caveat caveat = capacity_caveat(writer->opportunities.capacity);
    if (caveat == CAPACITY_OF_RADIO)
        note(job,
             "the opportunities are those of the stage's nominal rate, alone and without errors");
    if (caveat == CAPACITY_OF_DRAWN_RATE)
        note(job, "the log does not hold the rates that were drawn; the opportunities are those of "
                  "their mean");
    if (caveat == CAPACITY_CHANGE_UNKNOWN)
        note(job, "the opportunities are those %s", capacity_caveat_phrase(caveat));
    if (writer->was_unlimited)
        note(job, "where the rate is unlimited, each departure has an opportunity of its own size");
    if (writer->has_drops)
        note(job, "mm-throughput-graph stops at a line for a drop, also in mm-link's own logs; "
                  "give it the output of: grep -v ' d '");
}

static double opportunities_in(double bits)
{
    return isfinite(bits) ? bits / (8 * (OPPORTUNITY_BYTES - OPPORTUNITY_OVERHEAD)) : 0;
}

/* A fast link that was idle for long has a small log, and would fill the disk. */
static bool check_size(const struct link_events *events, struct period period, GError **error)
{
    g_autoptr(Capacity) capacity = capacity_create(events->run, events->stage, events->direction);
    g_autoptr(RunLog) reader = events->has_changes ? stored_run_open_log(events->run, NULL) : NULL;
    double count = 0;
    for (struct log_record record; reader && run_log_next(reader, &record);) {
        if (!capacity_is_changed_by(capacity, &record))
            continue;
        (void)capacity_advance(capacity, nanos_min(record.event.time, period.from));
        count += opportunities_in(capacity_advance(capacity, record.event.time));
        capacity_change(capacity, &record.event);
    }
    (void)capacity_advance(capacity, period.from);
    count += opportunities_in(capacity_advance(capacity, period.until));
    return count <= OPPORTUNITIES_MOST ||
           fail_input(error,
                      "this would be %.2g lines, one for each 1500 bytes that the stage could have "
                      "sent, and the limit is %.2g; --format csv has a row for each packet",
                      count, OPPORTUNITIES_MOST);
}

bool export_mahimahi(const struct export_job *job, GError **error)
{
    const struct stored_run *run = job->run;
    if (job->scenario->general.log.level < LOG_STAGES)
        return fail_input(error,
                          "the run did not log its stages; run it with --set log.level=stages");
    if (run->topology.links > 1)
        return fail_input(error, "an mm-link log is of one link, and this run's topology has %u",
                          run->topology.links);
    uint32_t stage = 0;
    if (job->stage && !place_find_stage(job->scenario, job->stage, "", &stage, error))
        return fail_within(error, "--stage %s: ", job->stage);
    enum direction direction;
    g_autoptr(RunLog) second_reader = stored_run_open_log(run, error);
    if (!second_reader || !choose_direction(job, &direction, error))
        return false;
    stage = job->stage ? stage : choose_slowest(job, direction);

    const struct link_events events = link_events_survey(run, stage, direction, job->reader);
    const bool whole =
        !run->report.absences && !run_log_damage(job->reader) && run_log_missing(job->reader) == 0;
    const nanos end = whole ? nanos_max(run->report.sum.duration, events.latest) : events.latest;
    const nanos first = nanos_min(events.first_arrival, end);
    const nanos start =
        run->virtual_time && first > IDLE_START_MOST ? first - first % MILLISECOND : 0;
    if (!check_size(&events, (struct period){start, end}, error))
        return false;
    struct mm_writer writer = {.out = job->out};
    g_autoptr(Capacity) capacity = capacity_create(run, stage, direction);
    opportunities_init(&writer.opportunities, capacity, start);
    write_header(job, &events, start);
    link_events_walk(&events, second_reader, write_event, &writer);
    write_opportunities(&writer, end, INT64_MAX);
    note_limits(job, &writer);
    return true;
}
