#include "node/guest/program/pauser.h"

#include "common/clock.h"

#include <fcntl.h>
#include <sched.h>
#include <termios.h>
#include <unistd.h>

/* The longer a program has spun, the less it should mind one pause. */
#define SPIN_OVER_PAUSE 16
#define PAUSE_LEAST MILLISECOND
#define PAUSE_MOST (100 * MILLISECOND)

static char *read_about(pid_t process, const char *name)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/%s", process, name);
    char *text = NULL;
    return g_file_get_contents(path, &text, NULL, NULL) ? g_strchomp(text) : g_strdup("");
}

/* Whether a thread of it is ready, and has lost the processor since the last look. */
static bool was_running(const struct pauser *pauser, pid_t process)
{
    static const char key[] = "nonvoluntary_ctxt_switches:";
    g_autofree char *path = g_strdup_printf("/proc/%d/task", process);
    g_autoptr(GDir) threads = g_dir_open(path, 0, NULL);
    bool has_run = false;
    for (const char *thread; threads && (thread = g_dir_read_name(threads));) {
        g_autofree char *name = g_strconcat("task/", thread, "/status", NULL);
        g_autofree char *status = read_about(process, name);
        const char *count = strstr(status, "\nState:\tR") ? strstr(status, key) : NULL;
        if (count && g_strcmp0(g_hash_table_lookup(pauser->preemptions, thread), count) != 0) {
            g_hash_table_insert(pauser->preemptions, g_strdup(thread), g_strdup(count));
            has_run |= g_ascii_strtoull(count + strlen(key), NULL, 10) > 0;
        }
    }
    return has_run;
}

/* An alarm comes through one of them. While time stands still, a fair scheduler never gets to it.
 */
static void favour_kernel_workers(void)
{
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);
    for (const char *id; processes && (id = g_dir_read_name(processes));) {
        const pid_t process = (pid_t)g_ascii_strtoll(id, NULL, 10);
        g_autofree char *name = process > 0 ? read_about(process, "comm") : NULL;
        if (name && g_str_has_prefix(name, "kworker/u"))
            sched_setscheduler(process, SCHED_FIFO, &(struct sched_param){1});
    }
}

bool pauser_open(struct pauser *pauser, GError **error)
{
    *pauser =
        (struct pauser){open("/dev/tty1", O_RDONLY | O_NOCTTY | O_CLOEXEC),
                        g_array_new(FALSE, FALSE, sizeof(pid_t)),
                        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free), NEVER};
    struct termios mode = {0};
    cfmakeraw(&mode);
    favour_kernel_workers();
    return tcsetattr(pauser->line, TCSANOW, &mode) == 0 ||
           fail_errno(error, "cannot open /dev/tty1");
}

struct busy_report pauser_pause_running(struct pauser *pauser)
{
    const nanos now = clock_now();
    if (now - pauser->resumed_at > PAUSE_LEAST && pauser->paused->len == 0) {
        pauser->spinning_since = now;
        favour_kernel_workers();
    }
    struct busy_report report = {
        CLAMP((now - pauser->spinning_since) / SPIN_OVER_PAUSE, PAUSE_LEAST, PAUSE_MOST)};
    g_autoptr(GString) names = g_string_new(NULL);
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);
    for (const char *id; processes && (id = g_dir_read_name(processes));) {
        const pid_t process = (pid_t)g_ascii_strtoll(id, NULL, 10);
        /* Those before the keeper are ours or the kernel's, and so is one with no command line. */
        if (process < pauser->first_process || !was_running(pauser, process))
            continue;
        g_autofree char *line = read_about(process, "cmdline");
        g_autofree char *name = read_about(process, "comm");
        if (*line && kill(process, SIGSTOP) == 0) {
            g_array_append_val(pauser->paused, process);
            g_string_append_printf(names, "%s%s (process %d)", names->len > 0 ? " and " : "", name,
                                   process);
        }
    }
    g_strlcpy(report.names, names->str, sizeof report.names);
    return report;
}

void pauser_start_clock(struct pauser *pauser, nanos pause)
{
    pauser->resume_at = pauser->paused->len > 0 ? clock_now() + pause : NEVER;
}

nanos pauser_resume_due(struct pauser *pauser)
{
    const nanos left = pauser->resume_at == NEVER ? NEVER : pauser->resume_at - clock_now();
    if (left > 0)
        return left;
    for (guint i = 0; i < pauser->paused->len; i++)
        kill(g_array_index(pauser->paused, pid_t, i), SIGCONT);
    g_array_set_size(pauser->paused, 0);
    pauser->resumed_at = pauser->resume_at;
    return pauser->resume_at = NEVER;
}
