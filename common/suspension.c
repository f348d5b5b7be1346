#include "common/suspension.h"

#include <poll.h>
#include <signal.h>
#include <sys/wait.h>

#define LOOKS_OF_PATIENCE 10

static bool is_stopped(pid_t child)
{
    siginfo_t info = {0};
    return child > 0 && waitid(P_PID, (id_t)child, &info, WSTOPPED | WNOHANG | WNOWAIT) == 0 &&
           info.si_pid != 0;
}

bool suspension_has_lasted(struct suspension *suspension, pid_t child)
{
    const nanos now = clock_now();
    if (now < suspension->next_look)
        return false;
    suspension->next_look = now + SUSPENSION_INTERVAL;
    suspension->looks = is_stopped(child) ? suspension->looks + 1 : 0;
    if (suspension->looks <= LOOKS_OF_PATIENCE)
        return false;
    suspension->looks = 0;
    return true;
}

bool suspension_await_input(struct suspension *suspension, pid_t child, int fd)
{
    while (poll(&(struct pollfd){fd, POLLIN, 0}, 1, SUSPENSION_INTERVAL / MILLISECOND) == 0) {
        if (suspension_has_lasted(suspension, child))
            return false;
    }
    return true;
}

int suspension_await_exit(pid_t child)
{
    int status = 0;
    while (waitpid(child, &status, WUNTRACED) == child && WIFSTOPPED(status))
        kill(child, SIGCONT);
    return status;
}
