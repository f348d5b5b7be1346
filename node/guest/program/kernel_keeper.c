#include "node/guest/program/kernel_keeper.h"

#include "common/suspension.h"
#include "node/guest/channel.h"
#include "node/guest/launcher.h"
#include "node/host/descendants.h"
#include "node/host/program.h"

#include <fcntl.h>
#include <glib.h>
#include <poll.h>
#include <stdio.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static bool has_exited(pid_t kernel, siginfo_t *end)
{
    end->si_pid = 0;
    return waitid(P_PID, (id_t)kernel, end, WEXITED | WNOHANG | WNOWAIT) == 0 && end->si_pid != 0;
}

int kernel_keeper_run(char *const *words)
{
    setsid();
    /* Under another name, it outlives `pkill -9 squall` and cleans up after it. */
    prctl(PR_SET_NAME, "guest-keeper");
    descendants_adopt();
    fcntl(LIFELINE_FD, F_SETFD, FD_CLOEXEC);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    /* So that the seed alone decides the guest's random numbers. */
    const bool is_placed_alike = personality(ADDR_NO_RANDOMIZE) >= 0;
    if (!program_withhold_call(SYS_getrandom) || !is_placed_alike)
        dprintf(STDOUT_FILENO, "squall: seccomp or personality is refused, so runs will differ\n");
    sigset_t children;
    sigemptyset(&children);
    sigaddset(&children, SIGCHLD);
    struct pollfd waits[] = {{LIFELINE_FD, POLLIN, 0},
                             {signalfd(-1, &children, SFD_CLOEXEC), POLLIN, 0}};
    const pid_t kernel = program_start(words, STDOUT_FILENO);
    siginfo_t end = {0};
    struct suspension suspension = {0};
    while (kernel > 0 && !has_exited(kernel, &end)) {
        if (suspension_has_lasted(&suspension, kernel)) {
            puts("its kernel " SUSPENSION_TEXT);
            break;
        }
        if (poll(waits, G_N_ELEMENTS(waits), SUSPENSION_INTERVAL / MILLISECOND) <= 0)
            continue;
        struct signalfd_siginfo bytes;
        if (read(waits[0].revents ? LIFELINE_FD : waits[1].fd, &bytes, sizeof bytes) <= 0)
            break;
        /* A traced process stops at any signal, and the rest ignore this one. */
        if (waits[0].revents)
            kill(-kernel, SIGWINCH);
    }
    /* All at once: a process that outlived its tracer would run on, outside the guest. */
    if (kernel > 0)
        kill(-kernel, SIGKILL);
    if (end.si_pid != 0 && end.si_code != CLD_EXITED)
        printf("its kernel was killed (%s)\n", g_strsignal(end.si_status));
    descendants_end(0);
    launcher_remove_current_folder();
    return EXIT_SUCCESS;
}
