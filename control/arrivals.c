#include "control/arrivals.h"

#include "common/scenario/activity.h"
#include "control/arrivals_csv.h"
#include "control/capture/arrivals.h"
#include "control/capture/file.h"

#define FILE_LIMIT ((size_t)1 << 40)
/* A node works through them in some tens of minutes. */
#define OWN_EVENTS_MOST 1e10

struct arrivals {
    const struct general_params *scenario;
    double events_per_second;
    struct table table; /* whose file a capture is read from too, since a pipe opens only once */
    struct arrivals_csv csv;
    struct capture_arrivals *capture; /* NULL for CSV */
};

static bool start(struct arrivals *arrivals, char *const *clients, GError **error)
{
    struct table *table = &arrivals->table;
    if (capture_file_recognize(table->file)) {
        arrivals->capture =
            capture_arrivals_open(table->path, table->file, arrivals->scenario, clients, error);
        return arrivals->capture != NULL;
    }
    return arrivals_csv_start(&arrivals->csv, table, error) &&
           (!clients || fail_input(error, "--client is for a capture, and %s is CSV", table->path));
}

struct arrivals *arrivals_open(const char *path, const struct scenario *scenario,
                               char *const *clients, GError **error)
{
    g_autoptr(Arrivals) arrivals = g_new0(struct arrivals, 1);
    arrivals->scenario = &scenario->general;
    arrivals->events_per_second = scenario_events_per_second(scenario);
    bool valid =
        table_open(&arrivals->table, path, FILE_LIMIT, error) && start(arrivals, clients, error);
    return valid ? g_steal_pointer(&arrivals) : NULL;
}

void arrivals_close(struct arrivals *arrivals)
{
    g_clear_pointer(&arrivals->capture, capture_arrivals_close);
    table_close(&arrivals->table);
    g_free(arrivals);
}

/* Two arrivals far apart would otherwise keep a node busy for days. */
static bool check_span(const struct arrivals *arrivals, GError **error)
{
    const nanos latest =
        arrivals->capture ? capture_arrivals_latest(arrivals->capture) : arrivals->csv.latest;
    const double events = nanos_in(latest, SECOND) * arrivals->events_per_second;
    if (events <= OWN_EVENTS_MOST)
        return true;
    g_autoptr(GString) time = g_string_new(NULL);
    quantity_describe(time, QUANTITY_TIME, (double)latest);
    return fail_input(
        error,
        "%s: by the arrival at %s, the scenario's load, outages and changes make %.2g "
        "events, and the limit is %.2g; count times from the run's start, or make "
        "those rarer",
        arrivals->table.path, time->str, events, OWN_EVENTS_MOST);
}

bool arrivals_send(struct arrivals *arrivals, const int *fds, size_t fd_count, GError **error)
{
    g_autofree struct arrival *batch = g_new(struct arrival, ARRIVALS_PER_FRAME);
    g_autoptr(GByteArray) frame = wire_packets_new();
    for (bool goes_on = true; goes_on; wire_packets_empty(frame)) {
        size_t count;
        if (!(arrivals->capture ? capture_arrivals_read(arrivals->capture, frame, &count, error)
                                : arrivals_csv_read(&arrivals->csv, batch, &count, error)) ||
            !check_span(arrivals, error))
            return false;
        goes_on = count > 0;
        for (size_t i = 0; i < fd_count && goes_on; i++)
            goes_on = arrivals->capture ? wire_packets_send(fds[i], frame, NULL)
                                        : wire_send_arrivals(fds[i], batch, count, NULL);
    }
    return true;
}

GPtrArray *arrivals_notes(const struct arrivals *arrivals)
{
    GPtrArray *notes = g_ptr_array_new_with_free_func(g_free);
    if (arrivals->capture)
        capture_arrivals_report(arrivals->capture, notes);
    else if (arrivals->scenario->capture != CAPTURE_NONE)
        g_ptr_array_add(notes, g_strdup("arrivals from CSV have no bytes, so nothing is captured"));
    return notes;
}
