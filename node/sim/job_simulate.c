/* lwIP hosts and guests, in virtual or relativistic time, on one rank or several. */
#include "node/host/descendants.h"
#include "node/sim/guest_hosts.h"
#include "node/sim/harvest.h"
#include "node/sim/node_ranks.h"
#include "node/sim/pacing.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

struct simulation {
    const struct job *job;
    struct share *share; /* NULL on an MPI rank that has no controller */
    uint32_t rank;
    uint32_t rank_count;
    struct host_plan plan;
    struct placement *placement; /* of the pipeline, which is whole on every rank */
    char *log_path;
    struct world world; /* its plan is NULL until it has been opened */
};

/* The first rank writes them for all; a guest writes its own. */
static bool writes_scores(const struct simulation *simulation, enum side side)
{
    return simulation->rank == 0 && simulation->plan.has_workloads &&
           !host_plan_is_guest(&simulation->plan, side);
}

static bool open_world(struct simulation *simulation, GError **error)
{
    const struct job *job = simulation->job;
    const uint32_t rank = simulation->rank;
    g_autofree char *name = job->options->ranks
                                ? placement_rank_log_name(rank)
                                : placement_log_name(simulation->share->placement, rank);
    simulation->log_path = job_path(job, name);
    int fd = open(simulation->log_path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (fd < 0)
        return fail_errno(
            error, "%scannot create %s",
            simulation->share ? "" : "the ranks must share a file system: ", simulation->log_path);
    struct log_writer *writer = log_writer_create(fd, &job->scenario->general.log, true, error);
    if (!writer)
        return false;
    struct recorder *recorder = recorder_create(simulation->placement, simulation->placement->parts,
                                                writer, &(struct start_record){0});
    recorder_number_from(recorder, rank, simulation->rank_count);
    if (!world_open(&simulation->world, &simulation->plan, recorder, rank, simulation->rank_count,
                    error))
        return false;
    for (enum side side = 0; side < SIDES; side++) {
        simulation->plan.addresses[side] = world_addresses(&simulation->world, side);
        if (host_plan_is_guest(&simulation->plan, side) && job->options->data_address)
            return fail_input(error, "guests run only on the controller's machine");
        if (writes_scores(simulation, side) && !scores_reserve(&simulation->plan, side, error))
            return false;
    }
    return guest_hosts_open(&simulation->world, job, error);
}

/* Returns whether all ranks are ready. The first then has the cause of a failure, wherever it was.
 */
static bool agree(struct ranks *ranks, GError **error)
{
    struct complaint {
        char text[256];
    } own = {""};
    g_autofree struct complaint *all = g_new(struct complaint, ranks->count);
    if (*error)
        g_strlcpy(own.text, (*error)->message, sizeof own.text);
    ranks_gather(ranks, &own, all, sizeof own);
    for (uint32_t rank = 0; rank < ranks->count && !*error; rank++) {
        if (*all[rank].text)
            (void)fail_system(error, "rank %u: %s", rank, all[rank].text);
    }
    return !*error;
}

static void tell_of_end(const struct simulation *simulation, const struct council *council)
{
    const size_t count = simulation->plan.scenario->workload_count;
    const struct host_plan *plan = &simulation->plan;
    int status = simulation->world.client_status;
    for (enum side side = 0; side < SIDES; side++) {
        if (!writes_scores(simulation, side))
            continue;
        scores_write(simulation->world.scores[side], plan, side);
        if (status == 0 && scores_have_failure(simulation->world.scores[side], count))
            status = W_EXITCODE(EXIT_FAILURE, 0);
    }
    if (council->signal || !council->is_halted)
        wire_send(
            simulation->job->control, "exited",
            job_exit_fields(SIDE_CLIENT, council->signal ? W_EXITCODE(0, council->signal) : status),
            NULL);
}

static json_t *play(struct simulation *simulation, struct ranks *ranks)
{
    struct council council = council_make(simulation->job, &simulation->world, ranks);
    if (simulation->job->scenario->node_count > 1)
        council.timeline = simulation->share->timeline;
    simulation->world.output = (struct output_watch){council_await_room, &council};
    struct node_report own = {0};
    const nanos end_time = simulation->plan.scenario->general.time == TIME_VIRTUAL
                               ? pacing_run_virtual(&council)
                               : pacing_run_relativistic(&council, &own.dilation_needed);
    simulation->world.output = (struct output_watch){0};
    own.abort_cause = council.cause;
    json_t *report = harvest(&simulation->world, ranks, end_time, own);
    if (ranks->rank == 0)
        tell_of_end(simulation, &council);
    council_clear(&council);
    return json_pack("{so}", "report", report);
}

static json_t *play_on_nodes(struct simulation *simulation)
{
    struct ranks *ranks = node_ranks_open(simulation->share);
    json_t *result = play(simulation, ranks);
    node_ranks_close(ranks);
    share_leave_report(simulation->share, json_object_get(result, "report"));
    return result;
}

json_t *job_simulate(const struct job *job, GError **error)
{
    g_autoptr(Placement) placement = placement_make(job->scenario);
    struct ranks *mpi = job->options->ranks;
    g_autoptr(Share) share =
        job->control >= 0 ? share_create(job, placement_of_ranks(job->scenario), false, error)
                          : NULL;
    if (!mpi && !share)
        return NULL;
    g_auto(GStrv) client = json_words_value(json_object_get(job->request, side_name(SIDE_CLIENT)));
    g_auto(GStrv) server = json_words_value(json_object_get(job->request, side_name(SIDE_SERVER)));
    g_autoptr(GPtrArray) last_notes = g_ptr_array_new_with_free_func(g_free);
    struct simulation simulation = {
        job,
        share,
        mpi ? mpi->rank : (uint32_t)share->node,
        mpi ? mpi->count : (uint32_t)job->scenario->node_count,
        {.scenario = job->scenario,
         .closed = true,
         .has_workloads = json_is_true(json_object_get(job->request, "workloads")),
         .commands = {client, server},
         .folder = job->options->folder,
         .last_notes = last_notes},
        placement};
    g_setenv("SQUALL_DEPTH", "0", TRUE);
    host_plan_choose_addresses(&simulation.plan);
    /* What a guest's keeper leaves when it is killed is then ours to end. */
    const bool has_guests = host_plan_has_guest(&simulation.plan);
    if (has_guests)
        descendants_adopt();
    if (!*error)
        open_world(&simulation, error);
    if (mpi)
        agree(mpi, error);
    json_t *result = NULL;
    if (!*error && (!share || share_meet(share, error)))
        result = mpi ? play(&simulation, mpi) : play_on_nodes(&simulation);
    if (simulation.world.recorder)
        recorder_finish(simulation.world.recorder, (uint64_t[DIRECTIONS]){0}, 0,
                        &(struct node_report){0});
    if (simulation.world.plan)
        world_close(&simulation.world);
    if (has_guests)
        descendants_end(0);
    if (result && share)
        job_notes(job, last_notes);
    if (!result && simulation.log_path)
        unlink(simulation.log_path);
    g_free(simulation.log_path);
    return result;
}
