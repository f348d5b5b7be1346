/* Each probe does the real thing. The node is spent afterwards, which is why it serves one job. */
#include "common/io.h"
#include "node/dispatch/realtime.h"
#include "node/dispatch/sleep_trial.h"
#include "node/host/lwip_end.h"
#include "node/host/namespace.h"
#include "node/port/stamp_ring.h"
#include "node/port/tun.h"
#include "node/service/jobs.h"

#include <net/if.h>

/* A probe's result is null if it worked, else what went wrong. One that was not tried is absent. */
static void probe_network(json_t *results)
{
    g_autoptr(GError) error = NULL;
    bool entered = namespace_enter(&error);
    json_object_set_new(results, "namespaces", json_readable(entered ? NULL : error->message));
    if (!entered)
        return;
    AUTO_CLOSE int tun = tun_create("probe", &error);
    json_object_set_new(results, "tun", json_readable(tun >= 0 ? NULL : error->message));
    if (tun < 0)
        return;
    AUTO_CLOSE int stamps = stamp_ring_open_socket(if_nametoindex("probe"));
    json_object_set_new(results, "timestamps",
                        json_readable(stamps >= 0 ? NULL : g_strerror(errno)));
}

static void probe_bridge(json_t *results)
{
    g_autoptr(GError) error = NULL;
    struct real_clock clock =
        real_clock_make(dispatcher_open(&(struct timing_params){WAIT_SLEEP}, &error));
    struct scenario scenario = {.general = {.attach = ATTACH_PRELOAD, .mtu = IPV6_LEAST_MTU}};
    struct host_plan plan = {&scenario, .folder = ""};
    AUTO_CLOSE int port = -1;
    host_plan_choose_addresses(&plan);
    struct lwip_end *end =
        error ? NULL : lwip_end_open(&plan, SIDE_CLIENT, &clock, -1, &port, &error);
    json_object_set_new(results, "preload", json_readable(end ? NULL : error->message));
    g_clear_pointer(&end, lwip_end_close);
    g_clear_pointer(&clock.dispatcher, dispatcher_destroy);
}

json_t *job_probe(const struct job *job, GError **error G_GNUC_UNUSED)
{
    json_t *results = json_object();
    g_autoptr(GPtrArray) refusals = g_ptr_array_new_with_free_func(g_free);
    struct timing_params timing = job->scenario->general.timing;
    timing.policy = POLICY_FIFO;
    realtime_apply(&timing, refusals);
    json_object_set_new(results, "realtime",
                        json_readable(refusals->len > 0 ? "SCHED_FIFO was refused" : NULL));
    probe_bridge(results);
    probe_network(results);
    return results;
}

json_t *job_sleep_trial(const struct job *job, GError **error)
{
    const struct general_params *general = &job->scenario->general;
    struct dispatcher *dispatcher = dispatcher_open(&general->timing, error);
    if (!dispatcher)
        return NULL;
    g_autoptr(GPtrArray) refusals = g_ptr_array_new_with_free_func(g_free);
    realtime_apply(&general->timing, refusals);
    job_notes(job, refusals);
    struct sleep_trial trial = {json_integer_at(job->request, "count"),
                                json_integer_at(job->request, "longest_ns"), general->seed};
    struct sleep_errors errors = sleep_trial_run(dispatcher, &trial);
    const char *tick_source = dispatcher_poller(dispatcher)->tick_source;
    dispatcher_destroy(dispatcher);
    return json_pack("{sf sf sf sf sI sI sI sf so}", "mean_ns", errors.mean, "variance_ns2",
                     errors.variance, "relative_mean", errors.relative_mean, "relative_variance",
                     errors.relative_variance, "p50_ns", (json_int_t)errors.magnitude.p50, "p99_ns",
                     (json_int_t)errors.magnitude.p99, "max_ns", (json_int_t)errors.magnitude.max,
                     "cpu_share", errors.cpu_share, "tick_source", json_readable(tick_source));
}
