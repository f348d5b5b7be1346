#include "node/guest/program/init.h"

#include "common/clock.h"
#include "common/io.h"
#include "common/node_report.h"
#include "node/guest/brief.h"
#include "node/guest/channel.h"
#include "node/guest/program/furniture.h"
#include "node/guest/program/pauser.h"
#include "node/host/keeper.h"
#include "node/host/keeper_link.h"
#include "node/host/network.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define STREAMS 3

enum {
    WAIT_CHANNEL = STREAMS,
    WAIT_KEEPER,
    WAIT_ALARM,
    WAITS
};

struct init {
    struct brief brief;
    int channel;
    int keeper;
    int streams[STREAMS]; /* our ends of the command's pipes */
    struct pauser pauser;
    uint8_t input[CHANNEL_DATA_MOST];
    size_t input_start;
    size_t input_end;
    uint8_t frame[1 + CHANNEL_DATA_MOST];
};

static void say(const struct init *init, enum channel_kind kind, const void *data, size_t length)
{
    static uint8_t frame[1 + CHANNEL_DATA_MOST];
    frame[0] = (uint8_t)kind;
    memcpy(frame + 1, data, length);
    furniture_send(init->channel, frame, 1 + length);
}

static bool become_keeper(struct brief *brief, int link, GError **error)
{
    struct host_plan *plan = &brief->plan;
    g_autoptr(GPtrArray) notes = g_ptr_array_new_with_free_func(g_free);
    if (!network_build_in_guest(plan, brief->side, notes, error) ||
        !brief_become_user(brief, error))
        return false;
    keeper_say_notes(link, notes);
    g_autofree char *output = g_build_filename(plan->folder, SERVER_OUTPUT_FILE, NULL);
    if (brief->side == SIDE_SERVER && host_plan_has_command(plan, SIDE_SERVER) &&
        (plan->server_output =
             open(output, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW, 0666)) < 0)
        return fail_errno(error, "cannot create %s", output);
    prctl(PR_SET_NAME, brief->side == SIDE_CLIENT ? "client-keeper" : "server-keeper");
    keeper_run(plan, brief->side, link);
    return true;
}

static void start_keeper(struct init *init, const char *brief_path)
{
    int link[2];
    int pipes[STREAMS][2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, link) < 0 || pipe(pipes[0]) < 0 ||
        pipe(pipes[1]) < 0 || pipe(pipes[2]) < 0)
        g_error("no pipes: %s", g_strerror(errno));
    init->pauser.first_process = fork();
    const bool is_keeper = init->pauser.first_process == 0;
    for (int fd = 0; fd < STREAMS; fd++) {
        const int theirs = fd != STDIN_FILENO;
        if (is_keeper)
            dup2(pipes[fd][theirs], fd);
        close(pipes[fd][theirs]);
        init->streams[fd] = pipes[fd][!theirs];
        if (is_keeper)
            close(init->streams[fd]);
        else
            fcntl(init->streams[fd], F_SETFL, O_NONBLOCK);
    }
    close(link[!is_keeper]);
    init->keeper = link[0];
    if (!is_keeper)
        return;
    g_autoptr(GError) error = NULL;
    if (!brief_read(&init->brief, brief_path, &error) ||
        !become_keeper(&init->brief, link[1], &error))
        keeper_say(link[1], KEEPER_FAILED, error->code, error->message);
    _exit(EXIT_SUCCESS);
}

/* Hardly more than is there now, or a program that never stops writing would keep us here. */
static void pass_output(struct init *init, int fd)
{
    uint8_t bytes[CHANNEL_DATA_MOST];
    int left = 0;
    ioctl(init->streams[fd], FIONREAD, &left);
    for (ssize_t count; left >= 0 && init->streams[fd] >= 0 &&
                        (count = read(init->streams[fd], bytes, sizeof bytes)) >= 0;
         left -= (int)count) {
        if (count == 0)
            io_close(&init->streams[fd]);
        else
            say(init, fd == STDOUT_FILENO ? CHANNEL_OUTPUT : CHANNEL_ERROR_OUTPUT, bytes,
                (size_t)count);
    }
}

static void pass_input(struct init *init)
{
    const ssize_t count = write(init->streams[STDIN_FILENO], init->input + init->input_start,
                                init->input_end - init->input_start);
    if (count < 0 && errno != EAGAIN)
        io_close(&init->streams[STDIN_FILENO]);
    init->input_start += (size_t)MAX(count, 0);
    if (init->input_start == init->input_end)
        say(init, CHANNEL_WANTS_INPUT, "", 0);
}

static void tell_keeper(const struct init *init, const uint8_t *data)
{
    struct keeper_message message;
    memcpy(&message, data, sizeof message);
    /* The node says this at time 0, and the value tells whether the command is to have input. */
    if (message.word == KEEPER_RUN)
        message.timeline.origin = clock_now();
    keeper_send(init->keeper, &message);
    if (message.word == KEEPER_RUN && message.value)
        say(init, CHANNEL_WANTS_INPUT, "", 0);
}

static void take_alarm(struct init *init)
{
    const struct busy_report report = pauser_pause_running(&init->pauser);
    say(init, CHANNEL_BUSY, &report, sizeof report);
    pauser_start_clock(&init->pauser, report.pause_ns);
}

static void hear_node(struct init *init)
{
    const ssize_t received = recv(init->channel, init->frame, sizeof init->frame, 0);
    const uint8_t *data = init->frame + 1;
    switch (received > 0 ? init->frame[0] : CHANNEL_BOOTED) {
    case CHANNEL_BRIEF:
        start_keeper(init, (const char *)data);
        break;
    case CHANNEL_KEEPER:
        tell_keeper(init, data);
        break;
    case CHANNEL_INPUT:
        init->input_start = 0;
        init->input_end = (size_t)received - 1;
        memcpy(init->input, data, init->input_end);
        if (received == 1)
            io_close(&init->streams[STDIN_FILENO]);
        break;
    case CHANNEL_BROKEN_PIPE:
        io_close(&init->streams[*data % STREAMS]);
        break;
    case CHANNEL_ALARM:
        take_alarm(init);
        break;
    case CHANNEL_END:
        shutdown(init->keeper, SHUT_WR);
        break;
    default:
        break;
    }
}

static void hear_keeper(struct init *init)
{
    struct keeper_message message;
    const bool lives = keeper_receive(init->keeper, &message);
    pass_output(init, STDOUT_FILENO);
    pass_output(init, STDERR_FILENO);
    if (lives) {
        say(init, CHANNEL_KEEPER, &message, sizeof message);
        return;
    }
    io_close(&init->keeper);
    /* What programs have written through a mapping. */
    sync();
    say(init, CHANNEL_ENDED, "", 0);
}

static void serve_once(struct init *init)
{
    const bool has_input = init->input_start < init->input_end;
    struct pollfd waits[WAITS] = {{has_input ? init->streams[STDIN_FILENO] : -1, POLLOUT, 0},
                                  {init->streams[STDOUT_FILENO], POLLIN, 0},
                                  {init->streams[STDERR_FILENO], POLLIN, 0},
                                  [WAIT_CHANNEL] = {init->channel, POLLIN, 0},
                                  [WAIT_KEEPER] = {init->keeper, POLLIN, 0},
                                  [WAIT_ALARM] = {init->pauser.line, POLLIN, 0}};
    const nanos left = pauser_resume_due(&init->pauser);
    const struct timespec wait = clock_timespec(left == NEVER ? 0 : left);
    ppoll(waits, WAITS, left == NEVER ? NULL : &wait, NULL);
    if (waits[STDIN_FILENO].revents)
        pass_input(init);
    for (int fd = STDOUT_FILENO; fd < STREAMS; fd++) {
        if (waits[fd].revents)
            pass_output(init, fd);
    }
    if (waits[WAIT_KEEPER].revents)
        hear_keeper(init);
    if (waits[WAIT_CHANNEL].revents)
        hear_node(init);
    if (waits[WAIT_ALARM].revents && read(init->pauser.line, init->frame, sizeof init->frame) > 0)
        take_alarm(init);
}

int init_run(void)
{
    static struct init init = {.keeper = -1, .streams = {-1, -1, -1}};
    g_autoptr(GError) error = NULL;
    init.channel = furniture_set_up(&error);
    if (init.channel < 0 || !pauser_open(&init.pauser, &error)) {
        (void)fprintf(stderr, "squall-guest: %s\n", error->message);
        return EXIT_FAILURE;
    }
    /* Before any program, even a busy one. */
    sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK,
                       &(struct sched_param){sched_get_priority_max(SCHED_FIFO)});
    /* Some programs, such as ping, take a monotonic time of 0 s for none. */
    sleep(1);
    say(&init, CHANNEL_BOOTED, "", 0);
    for (;;)
        serve_once(&init);
}
