/* Makes a rank's hosts, with their addresses, links and workloads. */
#include "node/sim/world.h"

#include "common/bytes.h"
#include "node/model/random.h"

#include <arpa/inet.h>

#define CLIENTS_NETWORK 0x0a000000
#define SERVERS_NETWORK 0x0a800000
#define FORWARDERS (PAIR_BITS + 1)

/* 10.0.0.0/9 and fd73:7175:616c:c::/64 are on the clients' side, 10.128.0.0/9 and ...:5:: on the
 * servers'. */
static struct host_address address_at(const struct world *world, enum side side, uint32_t number)
{
    if (world->plan->scenario->general.topology.shape == TOPOLOGY_NONE)
        return host_address_parse(&world->plan->addresses[side]);
    struct host_address address = {
        {htonl((side == SIDE_CLIENT ? CLIENTS_NETWORK : SERVERS_NETWORK) + number + 1)},
        {{{0xfd, 0x73, 0x71, 0x75, 0x61, 0x6c, 0, side == SIDE_CLIENT ? 0xc : 0x5}}}};
    store_be32(address.ipv6.s6_addr + 12, number + 1);
    return address;
}

struct end_addresses world_addresses(const struct world *world, enum side side)
{
    const struct host_address address = address_at(world, side, 0);
    struct end_addresses text = {""};
    inet_ntop(AF_INET, &address.ipv4, text.ipv4, sizeof text.ipv4);
    if (*world->plan->addresses[side].ipv6)
        inet_ntop(AF_INET6, &address.ipv6, text.ipv6, sizeof text.ipv6);
    return text;
}

/* The first keeps the scenario's own, so that it behaves as it would alone. */
static int64_t seed_of(const struct world *world, uint32_t number)
{
    const int64_t seed = world->plan->scenario->general.seed;
    return number == 0 ? seed : experiment_seed(seed, -(int64_t)number);
}

/* Only the first link tells of its outages and radio blocks, which would not add up. */
static struct sim_link *add_link(struct world *world, uint32_t host, uint32_t client_side, bool up,
                                 bool down)
{
    const struct scenario *scenario = world->plan->scenario;
    const uint32_t number = world->topology.shape == TOPOLOGY_PAIRS ? client_side / 2 : client_side;
    struct pipeline_observer observer = recorder_observer(world->recorder);
    if (number > 0) {
        observer.event = NULL;
        observer.block = NULL;
    }
    struct part part = part_of_everything(scenario);
    part.serves[UPLINK] = up;
    part.serves[DOWNLINK] = down;
    struct sim_link *link = g_new(struct sim_link, 1);
    *link = (struct sim_link){
        pipeline_create_seeded(scenario, &part, seed_of(world, number), world->pool, observer),
        (host - world->first_host) * ACTORS_PER_HOST + 1 + !up, client_side};
    world->links[link->actor] = link;
    sim_link_review(world, link);
    return link;
}

/* A link that may be cut has its directions apart, each with the host that sends into it. */
static void connect_host(struct world *world, struct sim_host *host, uint32_t number,
                         struct host_role role)
{
    const enum topology_shape shape = world->topology.shape;
    const bool is_whole = shape == TOPOLOGY_PAIRS || topology_coupled_stage(world->plan->scenario);
    const bool shares = shape == TOPOLOGY_DUMBBELL && role.pair > 0;
    if (role.forwards || role.side == SIDE_SERVER) {
        if (is_whole)
            host->links[DOWNLINK] =
                shape == TOPOLOGY_DUMBBELL ? world->hosts->links[UPLINK] : host[-1].links[UPLINK];
        else
            host->links[DOWNLINK] =
                shares ? host[-1].links[DOWNLINK]
                       : add_link(world, number, shape == TOPOLOGY_DUMBBELL ? 0 : number - 1, false,
                                  true);
    }
    if (role.forwards || role.side == SIDE_CLIENT)
        host->links[UPLINK] =
            shares ? host[-1].links[UPLINK] : add_link(world, number, number, true, is_whole);
}

static bool give_stack(struct world *world, struct sim_host *host, uint32_t number,
                       struct host_role role, GError **error)
{
    const struct scenario *scenario = world->plan->scenario;
    struct random chance =
        random_stream(&(struct random_source){seed_of(world, number), "host", UPLINK}, "timer");
    struct lwip_setup setup = {
        .clock = &host->clock,
        .peer = address_at(world, side_opposite(role.side), role.pair),
        .mtu = (uint16_t)scenario->general.mtu,
        .chance = random_next(&chance),
        .samples = !role.forwards && role.pair == 0 ? &world->samples[role.side] : NULL,
        .send = sim_host_send,
        .context = host};
    FOR_EACH_DIRECTION (direction) {
        setup.interfaces[direction].exists = host->links[direction] != NULL;
        setup.interfaces[direction].address =
            role.forwards ? address_at(world, direction == UPLINK ? SIDE_SERVER : SIDE_CLIENT,
                                       FORWARDERS + number)
                          : address_at(world, role.side, role.pair);
    }
    host->stack = lwip_stack_create(&setup, error);
    return host->stack && (!setup.samples || tcp_samples_open(&world->samples[role.side],
                                                              world->plan, role.side, error));
}

static bool give_tasks(struct world *world, struct sim_host *host, struct host_role role,
                       GError **error)
{
    const struct scenario *scenario = world->plan->scenario;
    host->task_host = (struct task_host){
        role.side, host->stack, &host->clock, seed_of(world, role.pair), world_finish_task, world};
    host->tasks = g_new0(struct task *, scenario->workload_count);
    for (size_t i = 0; i < scenario->workload_count; i++) {
        if (scenario->workloads[i].type == WORKLOAD_COMMAND)
            continue;
        host->tasks[i] = task_open(&host->task_host, &scenario->workloads[i], i,
                                   &world->scores[role.side][i], error);
        if (!host->tasks[i])
            return false;
        task_schedule(host->tasks[i]);
        world->unfinished += role.side == SIDE_CLIENT;
    }
    return true;
}

bool world_open(struct world *world, const struct host_plan *plan, struct recorder *recorder,
                uint32_t rank, uint32_t ranks, GError **error)
{
    const struct scenario *scenario = plan->scenario;
    *world = (struct world){plan, topology_of(&scenario->general), .recorder = recorder,
                            .logs_turns = ranks > 1};
    world->first_host = topology_first_host(&world->topology, rank, ranks);
    world->host_count = topology_first_host(&world->topology, rank + 1, ranks) - world->first_host;
    world->hosts = g_new0(struct sim_host, world->host_count);
    world->links = g_new0(struct sim_link *, (size_t)world->host_count * ACTORS_PER_HOST);
    world->pool = pool_create(scenario->general.memory_limit);
    tournament_init(&world->turns, world->host_count * ACTORS_PER_HOST);
    for (enum side side = 0; side < SIDES; side++)
        world->scores[side] = scores_new(scenario->workload_count);
    for (uint32_t i = 0; i < world->host_count; i++) {
        struct sim_host *host = &world->hosts[i];
        const uint32_t number = world->first_host + i;
        const struct host_role role = topology_role(&world->topology, number);
        *host = (struct sim_host){sim_host_clock(), world, .due = NEVER, .forwards = role.forwards};
        connect_host(world, host, number, role);
        if (!role.forwards && host_plan_is_guest(plan, role.side))
            continue;
        if (!give_stack(world, host, number, role, error) ||
            (!role.forwards && plan->has_workloads && !give_tasks(world, host, role, error)))
            return false;
    }
    world_review_lookahead(world);
    return true;
}

void world_close(struct world *world)
{
    const size_t workload_count = world->plan->scenario->workload_count;
    world->is_closing = true;
    for (struct sim_host *host = world->hosts; host < world->hosts + world->host_count; host++) {
        for (size_t i = 0; host->tasks && i < workload_count; i++)
            g_clear_pointer(&host->tasks[i], task_close);
        if (host->stack)
            host->stack->destroy(host->stack);
        g_free(host->tasks);
        event_heap_clear(&host->timers);
    }
    for (uint32_t actor = 0; actor < world->host_count * ACTORS_PER_HOST; actor++) {
        if (world->links[actor])
            pipeline_destroy(world->links[actor]->pipeline);
        g_free(world->links[actor]);
    }
    for (enum side side = 0; side < SIDES; side++) {
        scores_free(world->scores[side], workload_count);
        tcp_samples_close(&world->samples[side]);
    }
    tournament_clear(&world->turns);
    pool_destroy(world->pool);
    g_free(world->failure);
    g_free(world->links);
    g_free(world->hosts);
}
