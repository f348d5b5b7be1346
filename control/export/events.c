#include "control/analysis/cells.h"
#include "control/export/formats.h"

#include <inttypes.h>

static void write_place(const struct export_job *job, nanos time, const char *stage,
                        const char *direction)
{
    char seconds[32];
    cell_put_seconds(seconds, time);
    (void)fprintf(job->out, "%s,%s,%s,", seconds, stage, direction);
}

bool export_events(const struct export_job *job, GError **error G_GNUC_UNUSED)
{
    static const char *const names[STAGE_EVENTS] = {"resume",    "spike", "outage",
                                                    "timetable", "state", "set"};
    g_autoptr(GPtrArray) stages = cells_of_stage_names(job->scenario);
    (void)fputs("time,stage,direction,event,detail\n", job->out);
    for (struct log_record record; run_log_next(job->reader, &record);) {
        const struct event_record *event = &record.event;
        if (record.type != RECORD_EVENT || event->stage >= stages->len)
            continue;
        const struct schedule *schedule = &job->scenario->stages[event->stage].schedule;
        write_place(job, event->time, g_ptr_array_index(stages, event->stage),
                    event->type == STAGE_TIMETABLE || event->type == STAGE_STATE
                        ? "both"
                        : direction_name(record.direction));
        (void)fprintf(job->out, "%s,", names[event->type]);
        if (event->type == STAGE_TIMETABLE)
            (void)fprintf(job->out, "%" PRIu64, event->number);
        if (event->type == STAGE_STATE && event->number < schedule->state_count)
            (void)fputs(schedule->states[event->number].name, job->out);
        const char *change = json_string_value(
            json_array_get(json_object_get(job->run->manifest, "changes"), event->number - 1));
        g_autofree char *cell = event->type == STAGE_SET && change ? cell_from_text(change) : NULL;
        (void)fprintf(job->out, "%s\n", cell ? cell : "");
    }
    return true;
}

bool export_blocks(const struct export_job *job, GError **error)
{
    static const char *const outcomes[BLOCK_OUTCOMES] = {"received", "damaged", "other_user"};
    if (job->scenario->general.log.level < LOG_BLOCKS)
        return fail_input(error, "the run kept no blocks; run it with --set log.level=blocks");
    g_autoptr(GPtrArray) stages = cells_of_stage_names(job->scenario);
    (void)fputs("time,stage,direction,slot,sequence,attempt,bytes,outcome\n", job->out);
    for (struct log_record record; run_log_next(job->reader, &record);) {
        const struct block_record *block = &record.block;
        if (record.type != RECORD_BLOCK || block->stage >= stages->len)
            continue;
        write_place(job, block->time, g_ptr_array_index(stages, block->stage),
                    direction_name(record.direction));
        (void)fprintf(job->out, "%u,%" PRIu64 ",%u,%u,%s\n", block->slot, block->sequence,
                      block->attempt, block->bytes, outcomes[block->outcome]);
    }
    return true;
}
