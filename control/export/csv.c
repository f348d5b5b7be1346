#include "control/analysis/cells.h"
#include "control/analysis/journeys.h"
#include "control/export/formats.h"

struct exporter {
    FILE *out;
    GPtrArray *stage_cells;
    /* Rows stay in order of id: a second reader goes ahead to find how a slow packet ends. */
    struct journeys *scout;
    GHashTable *scouted; /* such journeys; each starts with its id */
};

static void write_row(const struct exporter *exporter, const struct journey *journey)
{
    static const char *const marks[] = {",", ",ce", ",corrupted", ",ce corrupted"};
    bool delivered = journey->fate == FATE_DELIVERED;
    char row[256 + 2 * STAGE_NAME_LIMIT];
    char *at = stpcpy(cell_put_count(row, journey->entry.id), ",");
    at = stpcpy(stpcpy(at, direction_name(journey->direction)), ",");
    at = stpcpy(cell_put_count(at, journey->entry.bytes), ",");
    at = stpcpy(cell_put_seconds(at, journey->entry.time), ",");
    at = stpcpy(delivered ? cell_put_seconds(at, journey->out) : at, ",");
    at = stpcpy(stpcpy(at, fate_name(journey->fate)), ",");
    if (fate_class(journey->fate) == CLASS_DROPPED &&
        journey->dropped_by < exporter->stage_cells->len)
        at = stpcpy(at, g_ptr_array_index(exporter->stage_cells, journey->dropped_by));
    at = stpcpy(at, ",");
    at = delivered ? cell_put_seconds(at, journey->lateness) : at;
    at = stpcpy(stpcpy(at, marks[journey->marks % G_N_ELEMENTS(marks)]), ",");
    if (journey->entry.copied_from > 0)
        at = cell_put_count(at, journey->entry.id - journey->entry.copied_from);
    *at++ = '\n';
    (void)fwrite_unlocked(row, 1, (size_t)(at - row), exporter->out);
}

static void write_in_turn(const struct journey *journey, void *exporter)
{
    if (!journey->was_set_aside)
        write_row(exporter, journey);
}

static void write_ahead(const struct journey *journey, void *context)
{
    const struct exporter *exporter = context;
    const uint64_t *id = &journey->entry.id;
    while (!g_hash_table_contains(exporter->scouted, id) && journeys_step(exporter->scout))
        continue;
    const struct journey *ended = g_hash_table_lookup(exporter->scouted, id);
    write_row(exporter, ended ? ended : journey);
    g_hash_table_remove(exporter->scouted, id);
}

static void keep_scouted(const struct journey *journey, void *scouted)
{
    if (journey->was_set_aside)
        g_hash_table_add(scouted, g_memdup2(journey, sizeof *journey));
}

static void pass_over(const struct journey *journey G_GNUC_UNUSED, void *context G_GNUC_UNUSED)
{
}

bool export_csv(const struct export_job *job, GError **error)
{
    g_autoptr(RunLog) second_reader = stored_run_open_log(job->run, error);
    if (!second_reader)
        return false;
    g_autoptr(GPtrArray) stage_cells = cells_of_stage_names(job->scenario);
    g_autoptr(GHashTable) scouted =
        g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL);
    const struct journey_visitor scouting = {keep_scouted, .context = scouted,
                                             .set_aside = pass_over};
    struct exporter exporter = {job->out, stage_cells, journeys_open(second_reader, &scouting),
                                scouted};
    (void)fputs("id,direction,bytes,in,out,fate,dropped_by,lateness,marks,duplicate_of\n",
                job->out);
    journeys_walk(job->reader, &(struct journey_visitor){write_in_turn, .context = &exporter,
                                                         .set_aside = write_ahead});
    journeys_close(exporter.scout);
    return true;
}
