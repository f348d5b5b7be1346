#include "node/daemon/worker.h"

#include "common/io.h"
#include "common/remote/deadline.h"
#include "common/remote/thread.h"
#include "common/suspension.h"
#include "node/daemon/spool.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define RECHECK (100 * MILLISECOND)
#define KEEPERS_PATIENCE (10 * SECOND)
#define STANDARD_DESCRIPTORS 3
#define EXIT_NOT_STARTED 127

struct worker {
    struct worker_plan plan;
    pid_t process;
    int control; /* a copy of its end, so that the controller learns the cause with the end */
    pthread_t watcher;
    bool was_suspended;
};

static GStrv command_line(const struct worker *worker)
{
    const struct worker_plan *plan = &worker->plan;
    g_autofree char *control = g_strdup_printf("%d", worker->control);
    g_autofree char *lock = g_strdup_printf("%d", plan->spool_lock);
    g_autoptr(GStrvBuilder) words = g_strv_builder_new();
    g_strv_builder_add_many(words, "squall-node", "--control-fd", control, "--folder", plan->spool,
                            "--data-address", plan->data_address, "--lock-fd", lock,
                            plan->allow_commands ? NULL : "--no-commands", NULL);
    return g_strv_builder_end(words);
}

static void reset_signals(void)
{
    /* The C library's sigaction refuses its own signals, which may have come to us ignored. */
    const uint64_t default_action[8] = {0};
    for (int number = 1; number < NSIG; number++)
        syscall(SYS_rt_sigaction, number, default_action, NULL, NSIG / CHAR_BIT);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

/* This runs after a fork beside other threads, so it makes only system calls. */
static _Noreturn void become_worker(const struct worker *worker, char **words,
                                    const int standard[STANDARD_DESCRIPTORS])
{
    /* Keys pressed at the daemon's terminal are not meant for the command. */
    setsid();
    for (int fd = 0; fd < STANDARD_DESCRIPTORS; fd++) {
        if (standard[fd] >= 0)
            dup2(standard[fd], fd);
    }
    fcntl(worker->control, F_SETFD, 0);
    fcntl(worker->plan.spool_lock, F_SETFD, 0);
    reset_signals();
    /* This stays the daemon's own version when an upgrade replaces the file. */
    execv("/proc/self/exe", words);
    _exit(EXIT_NOT_STARTED);
}

/* Both it and the controller see the end, and so it still closes its logs. */
static void cut_off_suspended(struct worker *worker)
{
    worker->was_suspended = true;
    tunnel_set_cause(worker->plan.tunnel, CHANNEL_WORKER, "its worker " SUSPENSION_TEXT);
    shutdown(worker->control, SHUT_RDWR);
    io_continue_child(worker->process);
}

static int await_exit(struct worker *worker)
{
    AUTO_CLOSE int exited = (int)syscall(SYS_pidfd_open, worker->process, 0);
    nanos deadline = NEVER;
    struct suspension suspension = {0};
    int status = 0;
    while (waitpid(worker->process, &status, WNOHANG) == 0) {
        if (deadline == NEVER && tunnel_unwanted(worker->plan.tunnel, CHANNEL_WORKER)) {
            deadline = clock_now() + WORKER_GRACE;
            occupancy_announce_end(worker->plan.occupancy);
            io_continue_child(worker->process);
        }
        if (suspension_has_lasted(&suspension, worker->process))
            cut_off_suspended(worker);
        if (clock_now() >= deadline)
            kill(worker->process, SIGKILL);
        ready_by(exited, POLLIN, clock_now() + RECHECK);
    }
    return status;
}

static char *describe_exit(int status)
{
    if (WIFSIGNALED(status))
        return g_strdup_printf("its worker died (%s)", g_strsignal(WTERMSIG(status)));
    return WEXITSTATUS(status) == 0
               ? NULL
               : g_strdup_printf("its worker exited with status %d", WEXITSTATUS(status));
}

static void *see_out(void *data)
{
    struct worker *worker = data;
    const struct worker_plan *plan = &worker->plan;
    g_autofree char *cause = describe_exit(await_exit(worker));
    occupancy_announce_end(plan->occupancy);
    if (!worker->was_suspended)
        tunnel_set_cause(plan->tunnel, CHANNEL_WORKER, cause);
    io_close(&worker->control);
    /* Its keepers share the lock, and may still be ending the commands. */
    spool_await_idle(plan->spool, clock_now() + KEEPERS_PATIENCE);
    for (enum channel channel = CHANNEL_WORKER; channel < CHANNELS; channel++)
        tunnel_wrap_up(plan->tunnel, channel);
    spool_tidy(plan->spool);
    return NULL;
}

static bool spawn(struct worker *worker, GError **error)
{
    g_auto(GStrv) words = command_line(worker);
    AUTO_CLOSE int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    int piped[STANDARD_DESCRIPTORS];
    for (unsigned i = 0; i < STANDARD_DESCRIPTORS; i++)
        piped[i] = tunnel_take(worker->plan.tunnel, CHANNEL_INPUT + i);
    worker->process = nothing >= 0 ? fork() : -1;
    if (worker->process == 0)
        become_worker(worker, words, worker->plan.forward_stdio ? piped : (int[]){nothing, -1, -1});
    for (unsigned i = 0; i < STANDARD_DESCRIPTORS; i++)
        io_close(&piped[i]);
    return worker->process > 0 || fail_errno(error, "cannot start a worker");
}

struct worker *worker_start(const struct worker_plan *plan, GError **error)
{
    g_autofree struct worker *worker = g_new0(struct worker, 1);
    worker->plan = *plan;
    worker->control = tunnel_take(plan->tunnel, CHANNEL_WORKER);
    if (spawn(worker, error) && thread_start(&worker->watcher, see_out, worker, error))
        return g_steal_pointer(&worker);
    if (worker->process > 0) {
        kill(worker->process, SIGKILL);
        waitpid(worker->process, NULL, 0);
    }
    io_close(&worker->control);
    return NULL;
}

void worker_await(struct worker *worker)
{
    pthread_join(worker->watcher, NULL);
    g_free(worker);
}
