#include "node/service/jobs.h"

#include "common/text_file.h"

#include <signal.h>
#include <sys/utsname.h>
#include <sys/wait.h>

static const struct {
    const char *type;
    json_t *(*run)(const struct job *job, GError **error);
} jobs[] = {
    {"run", job_run},     {"simulate", job_simulate},       {"replay", job_replay},
    {"probe", job_probe}, {"sleep_trial", job_sleep_trial},
};

void job_note(const struct job *job, const char *text)
{
    wire_send(job->control, "note", json_pack("{so}", "text", json_readable(text)), NULL);
}

void job_notes(const struct job *job, GPtrArray *notes)
{
    for (guint i = 0; i < notes->len; i++)
        job_note(job, g_ptr_array_index(notes, i));
    g_ptr_array_set_size(notes, 0);
}

void job_note_server_wait(const struct job *job, bool is_listening)
{
    if (!is_listening && job->scenario->general.server_wait > 0)
        job_note(job, "the server is not listening after server.wait (a socket on its loopback "
                      "does not count); starting the client");
}

json_t *job_exit_fields(enum side side, int status)
{
    return json_pack("{ss si}", "side", side_name(side),
                     WIFEXITED(status) ? "exit_status" : "signal",
                     WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status));
}

char *job_path(const struct job *job, const char *name)
{
    return g_build_filename(job->options->folder ? job->options->folder : ".", name, NULL);
}

struct job job_make(const struct worker_options *options, const json_t *request, GError **error)
{
    struct job job = {options->control, request, NULL, options};
    const char *text = json_text_at(request, "scenario");
    /* The data files that a scenario names are relative to where it is stored. */
    g_autofree char *path = job_path(&job, "scenario.cfg");
    text_file_forbid_all();
    job.scenario = scenario_parse(text ? text : "", path, error);
    return job;
}

json_t *jobs_do(const struct worker_options *options, const char *type, const json_t *request,
                GError **error)
{
    const struct job job = job_make(options, request, error);
    g_autoptr(Scenario) scenario = job.scenario;
    if (!scenario)
        return NULL;
    for (size_t i = 0; i < G_N_ELEMENTS(jobs); i++) {
        if (strcmp(type, jobs[i].type) == 0)
            return jobs[i].run(&job, error);
    }
    (void)fail_system(error, "this node knows no job \"%s\"", type);
    return NULL;
}

void jobs_block_signals(void)
{
    static const int numbers[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2,
                                  SIGPIPE, SIGXFSZ, SIGTSTP, SIGTTIN, SIGTTOU};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++)
        sigaddset(&set, numbers[i]);
    pthread_sigmask(SIG_BLOCK, &set, NULL);
}

int jobs_serve(const struct worker_options *options, job_server *serve)
{
    int control = options->control;
    g_autofree struct wire_frame *request = g_new0(struct wire_frame, 1);
    struct utsname system;
    uname(&system);
    json_t *hello = json_pack("{si ss so}", "protocol", WIRE_VERSION, "version", PACKAGE_VERSION,
                              "kernel", json_readable(system.release));
    if (!wire_send(control, "hello", hello, NULL) || !wire_receive(control, request, NULL)) {
        wire_frame_clear(request);
        return EXIT_FAILURE;
    }
    g_autoptr(GError) error = NULL;
    json_t *result = serve(options, request->type, request->message, &error);
    wire_frame_clear(request);
    if (result)
        return wire_send(control, "finished", result, NULL) ? EXIT_SUCCESS : EXIT_FAILURE;
    wire_send_failure(control, error);
    return EXIT_FAILURE;
}
