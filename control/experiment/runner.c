#include "control/experiment/runner.h"

#include "common/clock.h"
#include "common/io.h"
#include "control/analysis/workload_results.h"
#include "control/experiment/summary.h"
#include "control/experiment/trial.h"
#include "control/node_client.h"
#include "control/run_folder.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

/* Building a run's namespaces is a burst of work, which should not make the other runs late. */
#define START_INTERVAL (200 * MILLISECOND)
#define PARALLEL_MOST 256

struct attempt {
    struct trial trial;
    int64_t retries_left;
    pid_t process;
    nanos began;
};

struct runner {
    const struct experiment_folder *folder;
    const struct runner_options *options;
    struct runner_end *end;
    size_t parallel;
    int signals;
    GArray *waiting; /* struct attempt; the last is next */
    GArray *running;
    size_t planned; /* for this rank */
    size_t done;
    size_t timed;
    nanos time_sum;
    nanos next_start;
};

static bool has_status(const json_t *result, const char *status)
{
    return g_strcmp0(json_text_at(result, "status"), status) == 0;
}

/* A repetition of every point comes before the next, so that early results cover them all. */
static void list_attempts(struct runner *runner)
{
    const struct experiment_folder *folder = runner->folder;
    for (size_t i = folder->point_count * folder->repetitions; i-- > 0;) {
        if ((i +
             i / folder->point_count * (folder->point_count % runner->options->share.count == 0)) %
                runner->options->share.count !=
            runner->options->share.rank)
            continue;
        runner->planned++;
        struct attempt attempt = {{i % folder->point_count, i / folder->point_count},
                                  json_integer_at(folder->plan, "retries")};
        g_autoptr(json_t) result =
            experiment_run_result(folder, attempt.trial.point, attempt.trial.repetition);
        if (!result || (runner->options->retries_all && !has_status(result, "valid")))
            g_array_append_val(runner->waiting, attempt);
        else
            runner->done++;
    }
}

static G_NORETURN void be_trial(const struct runner *runner, struct trial trial, sigset_t watched)
{
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    sigdelset(&watched, SIGCHLD);
    g_autoptr(GError) error = NULL;
    bool has_run = trial_run(runner->folder, trial, runner->options->key,
                             signalfd(-1, &watched, SFD_CLOEXEC), &error);
    if (!has_run)
        runner->options->say(error->message);
    _exit(!has_run);
}

static sigset_t watched_signals(void)
{
    static const int numbers[] = {SIGHUP, SIGINT, SIGTERM};
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++) {
        struct sigaction action;
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&set, numbers[i]);
    }
    return set;
}

static void break_off(const struct runner *runner)
{
    g_array_set_size(runner->waiting, 0);
    for (guint i = 0; i < runner->running->len; i++) {
        const pid_t process = g_array_index(runner->running, struct attempt, i).process;
        kill(process, SIGTERM);
        io_continue_child(process);
    }
}

static bool is_virtual(const struct experiment_folder *folder)
{
    return g_strcmp0(json_text_at(folder->plan, "time"), time_names[TIME_VIRTUAL]) == 0;
}

static size_t runs_at_a_time(const struct experiment_folder *folder, uint32_t ranks)
{
    const int64_t given = json_integer_at(folder->plan, "parallel");
    if (given > 0)
        return (size_t)MIN(given, PARALLEL_MOST);
    return is_virtual(folder) && ranks == 1 ? g_get_num_processors() : 1;
}

static void start_next(struct runner *runner)
{
    struct attempt attempt =
        g_array_index(runner->waiting, struct attempt, runner->waiting->len - 1);
    g_array_set_size(runner->waiting, runner->waiting->len - 1);
    attempt.began = clock_now();
    attempt.process = fork();
    if (attempt.process == 0)
        be_trial(runner, attempt.trial, watched_signals());
    if (attempt.process > 0) {
        g_array_append_val(runner->running, attempt);
    } else {
        runner->options->say("cannot start a process");
        runner->end->broke_off = true;
        break_off(runner);
    }
    runner->next_start =
        attempt.began + (runner->parallel > 1 && !is_virtual(runner->folder) ? START_INTERVAL : 0);
}

static void describe_time_left(const struct runner *runner, GString *out)
{
    const nanos each = runner->time_sum / (nanos)runner->timed;
    const nanos now = clock_now();
    nanos work = (nanos)runner->waiting->len * each;
    nanos longest = runner->waiting->len > 0 ? each : 0;
    for (guint i = 0; i < runner->running->len; i++) {
        nanos left =
            nanos_max(each - (now - g_array_index(runner->running, struct attempt, i).began), 0);
        work += left;
        longest = nanos_max(longest, left);
    }
    const double seconds = nanos_in(nanos_max(work / (nanos)runner->parallel, longest), SECOND);
    if (seconds >= 5400)
        g_string_append_printf(out, "; about %.1f h left", seconds / 3600);
    else if (runner->waiting->len + runner->running->len > 0)
        g_string_append_printf(out, "; about %.0f %s left", seconds < 90 ? seconds : seconds / 60,
                               seconds < 90 ? "s" : "min");
}

static void tell_progress(const struct runner *runner, struct trial trial, const json_t *result,
                          bool is_retried)
{
    const struct experiment_folder *folder = runner->folder;
    const json_t *first = json_array_get(json_object_get(result, "metrics"), 0);
    const char *reason = json_string_value(json_array_get(json_object_get(result, "reasons"), 0));
    g_autoptr(json_t) values = experiment_point_values(folder, trial.point);
    g_autoptr(GString) text = g_string_new(NULL);
    if (runner->options->share.count > 1)
        g_string_printf(text, "rank %u ", runner->options->share.rank);
    g_string_append_printf(text, "[%zu/%zu] ", runner->done, runner->planned);
    experiment_describe_point(json_object_get(folder->plan, "sweeps"), values, text);
    g_string_append_printf(text, "%srun %zu: ", json_array_size(values) ? ", " : "",
                           trial.repetition + 1);
    if (has_status(result, "valid"))
        metric_describe_value(json_text_at(first, "unit"),
                              json_number_value(json_object_get(first, "value")), text);
    else
        g_string_append_printf(text, "%s (%s)%s", json_text_at(result, "status"),
                               reason ? reason : "", is_retried ? ", trying again" : "");
    describe_time_left(runner, text);
    if (!runner->options->quiet || !has_status(result, "valid"))
        runner->options->say(text->str);
}

static void take_end(struct runner *runner, struct attempt attempt, int status)
{
    struct runner_end *end = runner->end;
    g_autoptr(json_t) result =
        status == 0
            ? experiment_run_result(runner->folder, attempt.trial.point, attempt.trial.repetition)
            : NULL;
    if (!result && !end->signal && !end->broke_off) {
        if (!WIFEXITED(status) || status == 0)
            runner->options->say(status == 0 ? "a run was stopped"
                                             : "a run's controller was killed");
        end->broke_off = true;
        break_off(runner);
    }
    if (!result)
        return;
    runner->timed++;
    runner->time_sum += clock_now() - attempt.began;
    const bool is_retried = has_status(result, "suspect") && attempt.retries_left-- > 0 &&
                            !end->signal && !end->broke_off;
    if (is_retried)
        g_array_append_val(runner->waiting, attempt);
    runner->done += !is_retried;
    tell_progress(runner, attempt.trial, result, is_retried);
}

static void take_news(struct runner *runner, int timeout_ms)
{
    struct signalfd_siginfo info;
    poll(&(struct pollfd){runner->signals, POLLIN, 0}, 1, timeout_ms);
    while (io_read_all(runner->signals, &info, sizeof info)) {
        if (info.ssi_signo == SIGCHLD)
            continue;
        runner->end->signal = (int)info.ssi_signo;
        break_off(runner);
    }
    for (guint i = runner->running->len; i-- > 0;) {
        const struct attempt attempt = g_array_index(runner->running, struct attempt, i);
        int status;
        if (waitpid(attempt.process, &status, WNOHANG) <= 0)
            continue;
        g_array_remove_index(runner->running, i);
        take_end(runner, attempt, status);
    }
}

static bool write_table(const char *folder, const char *name, const json_t *summary,
                        void (*write)(const json_t *summary, FILE *out), GError **error)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    g_autofree char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    write(summary, out);
    (void)fclose(out);
    return g_file_set_contents(path, text, (gssize)length, error);
}

static void do_own_runs(const struct experiment_folder *folder,
                        const struct runner_options *options, struct runner_end *end)
{
    const sigset_t watched = watched_signals();
    (void)signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &watched, NULL);
    AUTO_CLOSE int signals = signalfd(-1, &watched, SFD_NONBLOCK | SFD_CLOEXEC);
    g_autoptr(GArray) waiting = g_array_new(FALSE, FALSE, sizeof(struct attempt));
    g_autoptr(GArray) running = g_array_new(FALSE, FALSE, sizeof(struct attempt));
    *end = (struct runner_end){0};
    struct runner runner = {folder,  options, end,    runs_at_a_time(folder, options->share.count),
                            signals, waiting, running};
    list_attempts(&runner);
    while (waiting->len + running->len > 0) {
        const nanos wait = runner.next_start - clock_now();
        const bool has_room = waiting->len > 0 && running->len < runner.parallel;
        if (has_room && wait <= 0)
            start_next(&runner);
        else
            take_news(&runner, has_room ? (int)(wait / MILLISECOND) + 1 : -1);
    }
}

bool experiment_run(const struct experiment_folder *folder, const struct runner_options *options,
                    struct runner_end *end, GError **error)
{
    if (options->share.rank > 0) {
        do_own_runs(folder, options, end);
        return true;
    }
    AUTO_CLOSE int lock = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (flock(lock, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return fail_input(error, "%s: this experiment is going on already", folder->path);
    g_autoptr(NodeClient) others =
        options->share.count > 1 ? node_client_spawn(MPI_PROGRAM, folder->path, error) : NULL;
    if (options->share.count > 1 &&
        (!others ||
         !wire_send(others->fd, "divide",
                    json_pack("{sb sb}", "quiet", options->quiet, "retry", options->retries_all),
                    error)))
        return false;
    do_own_runs(folder, options, end);
    if (others && !end->signal && !node_client_await(others, "finished", error))
        return false;
    run_folder_remember(folder->path);
    g_autoptr(json_t) summary = experiment_summary(folder->path, error);
    return summary &&
           write_table(folder->path, "results.csv", summary, experiment_write_runs, error) &&
           write_table(folder->path, "summary.csv", summary, experiment_write_statistics, error);
}
