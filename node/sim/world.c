#include "node/sim/world.h"

#include "common/bytes.h"
#include "common/clock.h"
#include "node/model/slice.h"

#define TURNS_BETWEEN_CLOCK_READINGS 64

static void review_host(struct sim_host *host)
{
    struct world *world = host->world;
    const struct event *timer = event_heap_first(&host->timers);
    const nanos due = nanos_min(timer ? timer->deadline : NEVER,
                                nanos_min(packet_list_time(&host->inboxes[UPLINK]),
                                          packet_list_time(&host->inboxes[DOWNLINK])));
    if (due == host->due)
        return;
    world->busy_hosts += (uint64_t)((due != NEVER) - (host->due != NEVER));
    host->due = due;
    tournament_set(&world->turns, (uint32_t)(host - world->hosts) * ACTORS_PER_HOST, due);
}

static nanos host_now(const struct host_clock *clock)
{
    return ((const struct sim_host *)clock)->now;
}

static void host_set_timer(struct host_clock *clock, struct event *event, nanos time)
{
    struct sim_host *host = (struct sim_host *)clock;
    if (event_heap_holds(&host->timers, event))
        event_heap_remove(&host->timers, event);
    event->deadline = nanos_max(time, host->now);
    event->order = host->timers_set++;
    if (time != NEVER)
        event_heap_insert(&host->timers, event);
    review_host(host);
}

struct host_clock sim_host_clock(void)
{
    return (struct host_clock){host_now, host_set_timer};
}

static bool is_here(const struct world *world, uint32_t host)
{
    return host - world->first_host < world->host_count;
}

void world_take_packet(struct world *world, uint32_t number, struct packet *packet)
{
    struct sim_host *host = &world->hosts[number - world->first_host];
    if (packet->time < world->now) {
        world->inversions++;
        world->inversion_most = nanos_max(world->inversion_most, world->now - packet->time);
        packet->time = world->now;
    }
    packet_list_push(&host->inboxes[packet->direction], packet);
    review_host(host);
}

uint32_t world_next_host(const struct world *world, uint32_t sender, const struct packet *packet)
{
    if (world->topology.shape != TOPOLOGY_DUMBBELL)
        return packet->direction == UPLINK ? sender + 1 : sender - 1;
    const struct flow_key *flow = &packet->buffer->headers.flow;
    const uint32_t pair =
        (load_be32(flow->destination + (flow->version == 6 ? 12 : 0)) & PAIR_BITS) - 1;
    return topology_host(&world->topology, MIN(pair, world->topology.pairs - 1),
                         packet->direction == UPLINK ? SIDE_SERVER : SIDE_CLIENT);
}

void sim_link_review(struct world *world, const struct sim_link *link)
{
    FOR_EACH_DIRECTION (direction) {
        struct packet_list *exit = pipeline_exit(link->pipeline, direction);
        while (exit->head) {
            struct packet *packet = packet_list_pop(exit);
            const uint32_t host =
                world_next_host(world, link->client_side + (direction == DOWNLINK), packet);
            if (is_here(world, host))
                world_take_packet(world, host, packet);
            else
                packet_list_push(&world->outbound[direction], packet);
        }
    }
    /* At the start, a stage that runs ahead of its pipeline has things due before time 0. */
    tournament_set(&world->turns, link->actor,
                   nanos_max(pipeline_next_event(link->pipeline), world->now));
}

/* A forwarded packet stays the same one in the log, from its first host to its last. */
static struct packet *make_packet(const struct sim_host *host, enum direction direction,
                                  struct buffer *buffer)
{
    struct world *world = host->world;
    struct packet *packet = world->forwarded;
    if (packet && packet->direction == direction) {
        buffer_release(world->pool, packet->buffer);
        packet->buffer = buffer;
        return g_steal_pointer(&world->forwarded);
    }
    packet = packet_acquire(world->pool, buffer);
    buffer_release(world->pool, buffer);
    if (!packet)
        return NULL;
    packet->time = packet->entered = host->now;
    packet->bytes = buffer->length;
    packet->direction = direction;
    recorder_enter(world->recorder, packet);
    return packet;
}

void sim_host_send(void *context, enum direction direction, const uint8_t *bytes, size_t length)
{
    const struct sim_host *host = context;
    struct world *world = host->world;
    if (world->is_closing)
        return;
    struct buffer *buffer = buffer_of_packet(world->pool, bytes, length);
    struct packet *packet = buffer ? make_packet(host, direction, buffer) : NULL;
    if (packet) {
        pipeline_inject(host->links[direction]->pipeline, packet);
        sim_link_review(world, host->links[direction]);
    } else if (!world->forwarded) {
        recorder_lose(world->recorder, direction,
                      &(struct lost_record){host->now, 1, FATE_MEMORY_LIMIT});
    }
}

nanos sim_host_horizon(struct sim_host *host)
{
    review_host(host);
    return nanos_min(world_next(host->world), host->world->until);
}

void sim_host_advance(struct sim_host *host, nanos time)
{
    host->now = host->world->now = nanos_max(host->world->now, time);
}

void sim_host_send_offloaded(const struct sim_host *host, enum direction direction,
                             struct iovec bytes, const struct virtio_net_hdr *offload)
{
    struct world *world = host->world;
    struct buffer *buffer = buffer_of_packet(world->pool, bytes.iov_base, bytes.iov_len);
    struct packet_list segments = {0};
    uint32_t lost = 1;
    if (buffer) {
        framing_note_offload(buffer, offload, ETH_HLEN);
        lost = slice_buffer(
            world->pool, buffer,
            &(struct packet){.direction = direction, .time = host->now, .entered = host->now},
            &segments);
        buffer_release(world->pool, buffer);
    }
    while (segments.head) {
        struct packet *packet = packet_list_pop(&segments);
        recorder_enter(world->recorder, packet);
        pipeline_inject(host->links[direction]->pipeline, packet);
    }
    sim_link_review(world, host->links[direction]);
    if (lost > 0)
        recorder_lose(world->recorder, direction,
                      &(struct lost_record){host->now, lost, FATE_MEMORY_LIMIT});
}

void world_finish_task(void *context)
{
    struct world *world = context;
    world->finished_at = world->now;
    if (--world->unfinished == 0)
        world->until = world->now;
}

/* Marks and damage are carried beside the bytes, up to the last host. */
static void forward(struct sim_host *host, struct packet *packet)
{
    struct world *world = host->world;
    world->forwarded = packet;
    host->stack->take_packet(host->stack, packet->direction, packet->buffer->data, packet->bytes);
    if (!g_steal_pointer(&world->forwarded))
        return;
    recorder_exit(world->recorder, packet, FATE_END_REFUSED, 0);
    packet_release(world->pool, packet);
}

static void deliver(struct sim_host *host, struct packet *packet)
{
    static uint8_t copy[IP_PACKET_MOST];
    struct world *world = host->world;
    const struct lateness_gauge *gauge = &world->lateness;
    const bool is_whole = !packet->marks && !packet->buffer->offload.checksum_pending;
    const uint8_t *bytes = !is_whole ? assemble_whole(packet, copy).data : packet->buffer->data;
    if (packet->marks & MARK_CORRUPTED)
        packet_flip_bit(copy, packet->wrong_bit % (8 * packet->bytes));
    recorder_exit(world->recorder, packet, FATE_DELIVERED,
                  gauge->measure ? gauge->measure(gauge->context, packet->time) : 0);
    host->stack->take_packet(host->stack, packet->direction, bytes, packet->bytes);
    packet_release(world->pool, packet);
}

/* One packet or one timer; packets first. */
static void take_host_turn(struct sim_host *host)
{
    host->now = host->due;
    struct packet_list *inbox =
        &host->inboxes[packet_list_time(&host->inboxes[UPLINK]) <= host->now ? UPLINK : DOWNLINK];
    if (packet_list_time(inbox) <= host->now) {
        (host->forwards ? forward : deliver)(host, packet_list_pop(inbox));
    } else {
        struct event *timer = event_heap_first(&host->timers);
        event_heap_remove(&host->timers, timer);
        timer->handle(timer->context);
    }
    review_host(host);
}

void world_run(struct world *world, nanos until, nanos deadline)
{
    /* A guest's one turn can be long. */
    const bool has_guest = host_plan_has_guest(world->plan);
    world->until = nanos_min(until, NEVER - 1);
    for (uint64_t turns = 1; world_next(world) <= world->until && !world->failure; turns++) {
        const uint32_t actor = tournament_winner(&world->turns);
        world->now = world_next(world);
        if (world->logs_turns)
            recorder_turn(world->recorder, world->first_host * ACTORS_PER_HOST + actor, world->now);
        if (actor % ACTORS_PER_HOST == 0) {
            take_host_turn(&world->hosts[actor / ACTORS_PER_HOST]);
        } else {
            pipeline_advance(world->links[actor]->pipeline, world->now);
            sim_link_review(world, world->links[actor]);
        }
        if ((has_guest || turns % TURNS_BETWEEN_CLOCK_READINGS == 0) && clock_now() > deadline)
            return;
    }
}

void world_review_lookahead(struct world *world)
{
    world->lookahead = NEVER;
    if (world->host_count == 0 || world->topology.shape == TOPOLOGY_PAIRS)
        return;
    const struct sim_link *edges[] = {
        [UPLINK] = world->first_host + world->host_count < world->topology.hosts
                       ? world->hosts[world->host_count - 1].links[UPLINK]
                       : NULL,
        [DOWNLINK] = world->first_host > 0 ? world->hosts[0].links[DOWNLINK] : NULL};
    FOR_EACH_DIRECTION (direction) {
        if (edges[direction])
            world->lookahead =
                nanos_min(world->lookahead, pipeline_lead(edges[direction]->pipeline, direction));
    }
}

void world_take_change(struct world *world, uint32_t stage, uint64_t number)
{
    for (uint32_t actor = 0; actor < world->host_count * ACTORS_PER_HOST; actor++) {
        const struct sim_link *link = world->links[actor];
        if (!link)
            continue;
        pipeline_advance(link->pipeline, world->now);
        pipeline_take_change(link->pipeline, stage, number);
        sim_link_review(world, link);
    }
    world_review_lookahead(world);
}

uint64_t world_in_flight(const struct world *world, enum direction direction)
{
    uint64_t count = world->outbound[direction].count;
    for (uint32_t host = 0; host < world->host_count; host++)
        count += world->hosts[host].inboxes[direction].count;
    for (uint32_t actor = 0; actor < world->host_count * ACTORS_PER_HOST; actor++)
        count +=
            world->links[actor] ? pipeline_in_flight(world->links[actor]->pipeline, direction) : 0;
    return count;
}
