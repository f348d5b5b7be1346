#include "node/host/tcp_samples.h"

#include "common/node_report.h"

#define WORKLOAD_INTERVAL (50 * MILLISECOND)
#define GUEST_PACKETS_PER_SAMPLE 20

/* A sample takes a guest as much real time as a few packets. The two ends do not sample in step. */
static nanos usual_interval(const struct host_plan *plan, enum side side)
{
    const int64_t rate = MAX(scenario_outline(plan->scenario, UPLINK).rate,
                             scenario_outline(plan->scenario, DOWNLINK).rate);
    const nanos packets =
        GUEST_PACKETS_PER_SAMPLE * plan->scenario->general.mtu * 8 * SECOND / MAX(rate, 1);
    return host_plan_is_guest(plan, side)
               ? nanos_max(WORKLOAD_INTERVAL, packets) + side * MILLISECOND
               : WORKLOAD_INTERVAL;
}

bool tcp_samples_open(struct tcp_samples *samples, const struct host_plan *plan, enum side side,
                      GError **error)
{
    nanos interval = plan->scenario->general.log.tcp_interval;
    if (interval == PARAM_KEYWORD)
        interval = plan->has_workloads ? usual_interval(plan, side) : 0;
    g_autofree char *path = host_plan_file(plan, side, TCP_SAMPLES_FILE);
    *samples = (struct tcp_samples){interval > 0 ? fopen(path, "wxe") : NULL,
                                    nanos_max(interval, MILLISECOND), plan, side};
    if (samples->out)
        (void)fputs("time,local_port,peer_port,cwnd_bytes,ssthresh_bytes,rtt_s,rtt_deviation_s,"
                    "retransmissions\n",
                    samples->out);
    return samples->out || interval == 0 || fail_errno(error, "cannot create %s", path);
}

void tcp_samples_close(struct tcp_samples *samples)
{
    if (!samples->out)
        return;
    const bool has_gaps = ferror(samples->out);
    const bool is_cut = fclose(g_steal_pointer(&samples->out)) != 0;
    if ((has_gaps || is_cut) && samples->plan->last_notes)
        g_ptr_array_add(samples->plan->last_notes,
                        g_strdup_printf("%s." TCP_SAMPLES_FILE " lacks rows: %s",
                                        side_name(samples->side),
                                        is_cut ? g_strerror(errno) : "they could not be written"));
}

static void append_count(GString *row, int64_t count)
{
    g_string_append_printf(row, count < 0 ? "," : ",%" G_GINT64_FORMAT, count);
}

static void append_time(GString *row, nanos time)
{
    g_string_append_printf(row, time < 0 ? "," : ",%.6f", nanos_in(time, SECOND));
}

char *tcp_sample_format(const struct tcp_sample *sample)
{
    GString *row = g_string_new(NULL);
    g_string_printf(row, "%u,%u", sample->local_port, sample->peer_port);
    append_count(row, sample->window);
    append_count(row, sample->threshold);
    append_time(row, sample->round_trip);
    append_time(row, sample->deviation);
    append_count(row, sample->retransmissions);
    return g_string_free(row, FALSE);
}

void tcp_samples_write(const struct tcp_samples *samples, nanos time, const char *row)
{
    (void)fprintf(samples->out, "%.6f,%s\n", nanos_in(time, SECOND), row);
}
