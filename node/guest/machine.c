#include "node/guest/machine.h"

#include "common/clock.h"
#include "common/io.h"

#include <linux/um_timetravel.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

/* A guest that is busy takes its time in smaller steps than this. */
#define BUSY_STEP_MOST (2 * MICROSECOND)
#define CLOCK_MESSAGES_MOST 8

static void tell(struct machine *machine, const struct um_timetravel_msg *messages, size_t count)
{
    machine->unacknowledged += (unsigned)count;
    io_send_all(machine->clock, messages, count * sizeof *messages);
}

static nanos next_interrupt(const struct machine *machine)
{
    return nanos_min(machine->interrupt_at[CARD_PATH], machine->interrupt_at[CARD_CHANNEL]);
}

static nanos horizon_of(const struct machine *machine)
{
    const nanos own = next_interrupt(machine);
    return nanos_max(nanos_min(own, machine->hooks.horizon(machine->hooks.context)), machine->now);
}

static void review_interrupt(struct machine *machine, enum card_role role, nanos time)
{
    const struct card *card = &machine->servers[role].card;
    if (role == CARD_PATH && !card->backlog.head && !card->has_news[QUEUE_TRANSMIT])
        time = nanos_max(time, machine->interrupted_at + machine->moderation);
    if (card->has_news[QUEUE_RECEIVE] || card->has_news[QUEUE_TRANSMIT])
        machine->interrupt_at[role] = nanos_min(machine->interrupt_at[role], time);
}

void machine_give_frame(struct machine *machine, enum card_role card, nanos time,
                        uint16_t ether_type, const void *payload, size_t length)
{
    if (machine->state == MACHINE_GONE)
        return;
    card_give_frame(&machine->servers[card].card, ether_type, payload, length);
    review_interrupt(machine, card, time);
}

nanos machine_due(const struct machine *machine)
{
    if (machine->state == MACHINE_GONE)
        return NEVER;
    /* For all we know it has run up to its horizon, and its time must never go back. */
    return nanos_min(machine->requested, nanos_max(next_interrupt(machine), machine->free_until));
}

bool machine_is_idle(const struct machine *machine)
{
    return machine->state == MACHINE_WAITING &&
           machine->requested - machine->free_until > BUSY_STEP_MOST;
}

void machine_resume(struct machine *machine)
{
    machine->now = machine->free_until = machine_due(machine);
    machine->state = MACHINE_INTERRUPTED;
    for (enum card_role role = 0; role < CARDS; role++) {
        if (machine->interrupt_at[role] > machine->now)
            continue;
        machine->interrupt_at[role] = NEVER;
        machine->interrupted_at = role == CARD_PATH ? machine->now : machine->interrupted_at;
        vhost_user_call(&machine->servers[role]);
    }
}

static void let_run(struct machine *machine)
{
    if (machine->requested > machine->now) {
        machine->state = MACHINE_WAITING;
        return;
    }
    machine->state = MACHINE_RUNNING;
    machine->free_until = horizon_of(machine);
    tell(machine,
         (struct um_timetravel_msg[]){{UM_TIMETRAVEL_FREE_UNTIL, 0, (uint64_t)machine->free_until},
                                      {UM_TIMETRAVEL_RUN, 0, (uint64_t)machine->requested}},
         2);
}

static void begin_waiting(struct machine *machine)
{
    machine->state = MACHINE_WAITING;
    for (enum card_role role = 0; role < CARDS; role++) {
        if (!machine->servers[role].card.backlog.head)
            continue;
        card_work_off_backlog(&machine->servers[role].card);
        if (machine->servers[role].card.has_news[QUEUE_RECEIVE])
            machine->interrupt_at[role] = machine->now;
    }
}

static void obey(struct machine *machine, const struct um_timetravel_msg *message)
{
    const nanos time = (nanos)MIN(message->time, (uint64_t)NEVER);
    struct um_timetravel_msg answer = {UM_TIMETRAVEL_ACK, message->seq, 0};
    switch (message->op) {
    case UM_TIMETRAVEL_ACK:
        machine->unacknowledged--;
        return;
    case UM_TIMETRAVEL_REQUEST:
        machine->requested = time;
        break;
    case UM_TIMETRAVEL_WAIT:
        begin_waiting(machine);
        break;
    case UM_TIMETRAVEL_UPDATE:
        machine->now = nanos_max(machine->now, time);
        break;
    case UM_TIMETRAVEL_GET:
        answer.time = (uint64_t)machine->now;
        break;
    case UM_TIMETRAVEL_GET_TOD:
        answer.time = (uint64_t)(machine->epoch + machine->now);
        break;
    default:
        break;
    }
    io_send_all(machine->clock, &answer, sizeof answer);
}

static bool serve_clock(struct machine *machine)
{
    struct um_timetravel_msg messages[CLOCK_MESSAGES_MOST];
    const ssize_t length = read(machine->clock, messages, sizeof messages);
    for (size_t i = 0; length > 0 && i < (size_t)length / sizeof *messages; i++)
        obey(machine, &messages[i]);
    return length > 0 && (size_t)length % sizeof *messages == 0;
}

static bool serve_card(struct machine *machine, enum card_role role)
{
    struct vhost_user *server = &machine->servers[role];
    if (!vhost_user_serve(server))
        return false;
    if (!server->owes_kick_reply)
        return true;
    for (struct card_frame frame; card_take_frame(&server->card, &frame);)
        machine->hooks.take_frame(machine->hooks.context, role, machine->now, &frame);
    if (server->card.has_news[QUEUE_TRANSMIT])
        review_interrupt(machine, role, machine->now);
    const nanos horizon = horizon_of(machine);
    if (horizon < machine->free_until) {
        machine->free_until = horizon;
        tell(machine, &(struct um_timetravel_msg){UM_TIMETRAVEL_FREE_UNTIL, 0, (uint64_t)horizon},
             1);
    }
    return true;
}

/* Does what had to wait for the guest's answers. */
static void proceed(struct machine *machine)
{
    unsigned calls_unanswered = 0;
    for (struct vhost_user *server = machine->servers; server < machine->servers + CARDS;
         server++) {
        /* It would otherwise run on with its old horizon. */
        if (server->owes_kick_reply && machine->unacknowledged == 0)
            vhost_user_answer_kick(server);
        calls_unanswered += server->calls_unanswered;
    }
    if (machine->state == MACHINE_INTERRUPTED && calls_unanswered == 0)
        let_run(machine);
}

static int *connection_of(struct machine *machine, enum guest_socket which)
{
    return which == SOCKET_CLOCK ? &machine->clock
                                 : &machine->servers[which - SOCKET_PATH_CARD].requests;
}

static bool serve_socket(struct machine *machine, enum guest_socket which)
{
    int *connection = connection_of(machine, which);
    if (*connection < 0)
        return (*connection =
                    accept4(machine->launcher.listeners[which], NULL, NULL, SOCK_CLOEXEC)) >= 0;
    return which == SOCKET_CLOCK ? serve_clock(machine)
                                 : serve_card(machine, which - SOCKET_PATH_CARD);
}

/* Returns false once the deadline has passed. */
static bool serve_once(struct machine *machine, nanos deadline)
{
    struct pollfd waits[GUEST_SOCKETS + CARDS + 1];
    struct pollfd *answers = waits + GUEST_SOCKETS;
    for (enum guest_socket each = 0; each < GUEST_SOCKETS; each++) {
        const int connection = *connection_of(machine, each);
        waits[each] = (struct pollfd){
            connection >= 0 ? connection : machine->launcher.listeners[each], POLLIN, 0};
    }
    for (enum card_role role = 0; role < CARDS; role++)
        answers[role] = (struct pollfd){
            machine->servers[role].calls_unanswered > 0 ? machine->servers[role].calls : -1, POLLIN,
            0};
    answers[CARDS] =
        (struct pollfd){machine->clock < 0 ? machine->launcher.lifeline : -1, POLLIN, 0};
    const nanos left = deadline - clock_now();
    const struct timespec wait = clock_timespec(nanos_max(left, 0));
    ppoll(waits, G_N_ELEMENTS(waits), &wait, NULL);
    bool lives = answers[CARDS].revents == 0;
    for (enum guest_socket each = 0; each < GUEST_SOCKETS && lives; each++)
        lives = !waits[each].revents || serve_socket(machine, each);
    for (enum card_role role = 0; role < CARDS && lives; role++)
        lives = !answers[role].revents || vhost_user_take_answer(&machine->servers[role]);
    if (!lives)
        machine->state = MACHINE_GONE;
    return left > 0;
}

void machine_serve(struct machine *machine, nanos deadline)
{
    for (bool has_time = true; machine->state != MACHINE_GONE;
         has_time = serve_once(machine, deadline)) {
        proceed(machine);
        if (machine->state == MACHINE_WAITING || !has_time)
            return;
    }
}

bool machine_open(struct machine *machine, const struct launch_order *order,
                  struct machine_hooks hooks, GError **error)
{
    const struct general_params *general = order->general;
    /* Hosts that forward take only whole packets. */
    const bool has_offloads = general->offload && general->topology.hosts == 2;
    *machine = (struct machine){
        .hooks = hooks,
        .servers = {{{(uint16_t)general->mtu, has_offloads}, -1, -1}, {{UINT16_MAX}, -1, -1}},
        .clock = -1,
        .epoch = general->guest.start == PARAM_KEYWORD ? clock_read(CLOCK_REALTIME)
                                                       : general->guest.start * SECOND,
        .moderation = general->timing.quantum,
        .interrupt_at = {NEVER, NEVER},
        .interrupted_at = -general->timing.quantum};
    return launcher_start(&machine->launcher, order, error);
}

void machine_close(struct machine *machine)
{
    launcher_clear(&machine->launcher);
    io_close(&machine->clock);
    for (enum card_role role = 0; role < CARDS; role++)
        vhost_user_clear(&machine->servers[role]);
}
