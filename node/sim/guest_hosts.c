#include "node/sim/guest_hosts.h"

#include "node/guest/guest.h"

#include <poll.h>
#include <sys/wait.h>
#include <unistd.h>

struct guest_host {
    struct stack base;
    struct sim_host *host;
    const struct job *job;
    enum side side;
    struct guest *guest;
    bool has_started; /* its commands: the client's at all, the server's up to listening */
    struct event on_due;
};

/* NULL unless that end is a guest. */
static struct guest_host *guest_at(const struct world *world, enum side side)
{
    return host_plan_is_guest(world->plan, side)
               ? (struct guest_host *)world->hosts[topology_host(&world->topology, 0, side)].stack
               : NULL;
}

static void review(struct guest_host *own)
{
    own->host->clock.set_timer(&own->host->clock, &own->on_due, guest_due(own->guest));
}

static void tell(struct guest_host *own, enum keeper_word word, int value)
{
    guest_tell(own->guest, own->host->world->now, word, value);
    review(own);
}

static void fail(struct world *world, const char *cause)
{
    if (!world->failure)
        world->failure = g_strdup(cause);
}

static void start_client(const struct world *world)
{
    struct guest_host *client = guest_at(world, SIDE_CLIENT);
    if (client) {
        client->has_started = true;
        tell(client, KEEPER_START, 0);
    }
}

/* Programs that wait for each other would take virtual time to its end. */
static void check_idleness(struct world *world)
{
    const struct guest_params *limits = &world->plan->scenario->general.guest;
    struct guest_host *client = guest_at(world, SIDE_CLIENT);
    for (enum side side = 0; side < SIDES; side++) {
        const struct guest_host *each = guest_at(world, side);
        if (each && world->now - guest_active_at(each->guest) <= limits->idle_limit)
            return;
    }
    if (client && guest_await_input(client->guest, world->now, limits->stall_limit)) {
        review(client);
        return;
    }
    g_autoptr(GString) cause = g_string_new("the guests have sent and printed nothing for ");
    quantity_describe(cause, QUANTITY_TIME, (double)limits->idle_limit);
    fail(world, g_string_append(cause, " of virtual time, which is guest.idle_limit")->str);
}

static void on_due(void *context)
{
    struct guest_host *own = context;
    const char *failure = guest_take_turn(own->guest);
    if (failure)
        fail(own->host->world, failure);
    review(own);
    check_idleness(own->host->world);
}

static nanos horizon(void *context)
{
    return sim_host_horizon(((struct guest_host *)context)->host);
}

static void take_from_guest(void *context, nanos time, const struct card_frame *frame)
{
    const struct guest_host *own = context;
    sim_host_advance(own->host, time);
    sim_host_send_offloaded(own->host, own->side == SIDE_CLIENT ? UPLINK : DOWNLINK,
                            (struct iovec){frame->payload, frame->length}, &frame->offload);
}

static bool await_room(void *context, int fd)
{
    const struct guest_host *own = context;
    const struct output_watch *watch = &own->host->world->output;
    if (watch->await_room)
        return watch->await_room(watch->context, fd);
    struct pollfd waits[] = {{fd, POLLOUT, 0}, {own->job->control, POLLRDHUP, 0}};
    TEMP_FAILURE_RETRY(poll(waits, G_N_ELEMENTS(waits), -1));
    return waits[0].revents != 0;
}

static void take_exit(struct guest_host *own, int status)
{
    struct world *world = own->host->world;
    if (own->side == SIDE_CLIENT) {
        world->client_status = status;
        world_finish_task(world);
    } else if (world->unfinished > 0 && status != 0) {
        json_t *fields = job_exit_fields(SIDE_SERVER, status);
        json_object_set_new(fields, "early", json_boolean(!own->has_started));
        wire_send(own->job->control, "exited", fields, NULL);
        if (!own->has_started)
            fail(world, "the server command failed before it listened");
    }
}

static void hear(void *context, nanos time, const struct keeper_message *message)
{
    struct guest_host *own = context;
    if (message->word == KEEPER_NOTE) {
        job_note(own->job, message->text);
        return;
    }
    sim_host_advance(own->host, time);
    if (message->word == KEEPER_EXITED) {
        take_exit(own, message->value);
    } else if (message->word == KEEPER_STARTED) {
        job_note_server_wait(own->job, message->value);
        own->has_started = true;
        start_client(own->host->world);
    }
}

static void give_to_guest(struct stack *base, enum direction direction G_GNUC_UNUSED,
                          const uint8_t *packet, size_t length)
{
    struct guest_host *own = (struct guest_host *)base;
    guest_give_packet(own->guest, own->host->now, packet, length);
    review(own);
}

static void destroy(struct stack *base)
{
    struct guest_host *own = (struct guest_host *)base;
    own->host->clock.set_timer(&own->host->clock, &own->on_due, NEVER);
    g_clear_pointer(&own->guest, guest_close);
    g_free(own);
}

static bool open_one(struct world *world, const struct job *job, enum side side, GError **error)
{
    struct guest_host *own = g_new(struct guest_host, 1);
    *own = (struct guest_host){{.take_packet = give_to_guest, .destroy = destroy},
                               &world->hosts[topology_host(&world->topology, 0, side)],
                               job,
                               side,
                               .on_due = event_make(on_due, own, PRIORITY_CONTROL)};
    own->host->stack = &own->base;
    own->guest =
        guest_open(world->plan, side,
                   (struct guest_hooks){horizon, take_from_guest, await_room, hear, own}, error);
    if (!own->guest)
        return false;
    world->unfinished += side == SIDE_CLIENT;
    tell(own, KEEPER_RUN, side == SIDE_CLIENT && host_plan_has_command(world->plan, side));
    return true;
}

bool guest_hosts_open(struct world *world, const struct job *job, GError **error)
{
    for (enum side side = 0; side < SIDES; side++) {
        if (host_plan_is_guest(world->plan, side) && !open_one(world, job, side, error))
            return false;
    }
    struct guest_host *server = guest_at(world, SIDE_SERVER);
    if (server)
        tell(server, KEEPER_START, 0);
    else
        start_client(world);
    return true;
}

bool guest_hosts_signal(const struct world *world, int number)
{
    struct guest_host *client = guest_at(world, SIDE_CLIENT);
    const bool takes_it = client && client->has_started && world->unfinished > 0;
    if (takes_it)
        tell(client, KEEPER_SIGNAL, number);
    return takes_it;
}
