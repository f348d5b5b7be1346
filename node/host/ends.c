#include "node/host/ends.h"

#include "common/io.h"
#include "node/host/descendants.h"
#include "node/host/device_end.h"
#include "node/host/gateway.h"
#include "node/host/keeper.h"
#include "node/port/datagram.h"
#include "node/port/tun.h"

#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define KEEPER_PATIENCE_MS 3000

static bool is_gateway(const struct host_plan *plan, enum side side)
{
    return side == SIDE_SERVER && host_plan_has_gateway(plan);
}

static bool start_keeper(struct end ends[SIDES], const struct host_plan *plan, enum side side,
                         GError **error)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        return fail_errno(error, "cannot make a socket");
    ends[side].link = pair[0];
    AUTO_CLOSE int link = pair[1];
    const pid_t keeper = ends[side].keeper = fork();
    if (keeper != 0)
        return keeper > 0 || fail_errno(error, "cannot start a process");

    io_close(&ends[SIDE_CLIENT].link);
    io_close(&ends[SIDE_SERVER].link);
    /* Under another name, keepers outlive `pkill -9 squall` and clean up after it. */
    prctl(PR_SET_NAME, side == SIDE_CLIENT ? "client-keeper" : "server-keeper");
    if (side == SIDE_SERVER || !host_plan_has_command(plan, side))
        setpgid(0, 0);
    if (is_gateway(plan, side))
        gateway_run(plan, link);
    else
        keeper_run(plan, side, link);
    _exit(EXIT_SUCCESS);
}

static struct port *port_from(const struct keeper_message *ready, const struct host_plan *plan,
                              enum side side)
{
    if (is_gateway(plan, side) || host_plan_is_lwip(plan, side))
        return datagram_port_create(ready->fds[0]);
    struct tun_handles handles = {.tun = ready->fds[0],
                                  .stamps = ready->fd_count > 2 ? ready->fds[2] : -1,
                                  .device = {ready->fds[1], (unsigned)ready->value}};
    return end_is_device(host_plan_end(plan, side)) ? device_end_port(plan, side, handles)
                                                    : tun_port_create(handles);
}

static bool await_port(struct end *end, const struct host_plan *plan, enum side side,
                       GPtrArray *notes, GError **error)
{
    struct keeper_message message;
    for (;;) {
        if (!suspension_await_input(&end->suspension, end->keeper, end->link))
            return fail_system(error, "the %s's keeper " SUSPENSION_TEXT, side_name(side));
        if (!keeper_receive(end->link, &message))
            return fail_system(error, "the %s's keeper died while it built the network",
                               side_name(side));
        if (message.word == KEEPER_READY) {
            end->port = port_from(&message, plan, side);
            return true;
        }
        if (message.word == KEEPER_FAILED) {
            error_set(error, (enum error_kind)message.value, 0, "%s", message.text);
            return false;
        }
        if (!g_ptr_array_find_with_equal_func(notes, message.text, g_str_equal, NULL))
            g_ptr_array_add(notes, g_strdup(message.text));
    }
}

bool ends_open(struct end ends[SIDES], const struct host_plan *plan, GPtrArray *notes,
               GError **error)
{
    ends[SIDE_CLIENT] = ends[SIDE_SERVER] = (struct end){.link = -1};
    descendants_adopt();
    for (enum side side = 0; side < SIDES; side++) {
        if (plan->here[side] && !start_keeper(ends, plan, side, error))
            return false;
    }
    /* Out of the user's job, so that stopping or killing it leaves us to wind the run down. */
    setpgid(0, 0);
    for (enum side side = 0; side < SIDES; side++) {
        if (plan->here[side] && !await_port(&ends[side], plan, side, notes, error))
            return false;
    }
    return true;
}

/* A keeper's end of the link closes when it exits. */
static void await_exit(int link)
{
    struct pollfd hangup = {.fd = link, .events = POLLRDHUP};
    if (link >= 0)
        poll(&hangup, 1, KEEPER_PATIENCE_MS);
}

static void take_last_notes(int link, GPtrArray *notes)
{
    struct keeper_message message;
    while (poll(&(struct pollfd){link, POLLIN, 0}, 1, 0) > 0 && keeper_receive(link, &message)) {
        if (message.word == KEEPER_NOTE)
            g_ptr_array_add(notes, g_strdup(message.text));
    }
}

void ends_close(struct end ends[SIDES], GPtrArray *notes)
{
    for (enum side side = 0; side < SIDES; side++) {
        if (ends[side].port)
            ends[side].port->destroy(ends[side].port);
        ends[side].port = NULL;
        if (ends[side].link >= 0)
            shutdown(ends[side].link, SHUT_WR);
        if (ends[side].keeper > 0)
            io_continue_child(ends[side].keeper);
    }
    for (enum side side = 0; side < SIDES; side++) {
        await_exit(ends[side].link);
        take_last_notes(ends[side].link, notes);
        io_close(&ends[side].link);
    }
    descendants_end(0);
}
