/* One of a simulation's two ranks, with the fuzzer as the other. */
#include "common/io.h"
#include "common/scenario/nodes.h"
#include "node/sim/guest_hosts.h"
#include "node/sim/harvest.h"
#include "node/sim/node_ranks.h"
#include "node/sim/pacing.h"
#include "tests/fuzz/support.h"

#include <sys/mman.h>
#include <sys/socket.h>

#define RANKS 2
#define SCENARIO                                                                                   \
    "pipeline = ({ type = \"link\"; delay = \"1ms\"; }); time = \"virtual\"; time_limit = \"1s\";" \
    "topology = { shape = \"chain\"; hosts = 2; }; nodes = { a = \"local\"; b = \"local\"; };"     \
    "log = { buffer = \"256KiB\"; tcp_interval = 0; }; workload = { type = \"bulk\"; };"

/* The first byte of each chunk. Structs are filled up to their size, which no fuzzer would guess.
 */
enum chunk_kind {
    MESSAGE,
    SCORE,
    STANDINGS,
    COLLECTIVE,
    UNFRAMED,
    CHUNK_KINDS
};

/* There are no guests here, and this keeps their code out of the build. */
bool guest_hosts_signal(const struct world *world G_GNUC_UNUSED, int number G_GNUC_UNUSED)
{
    return false;
}

static int socket_with_frames(struct input input, uint32_t rank, int *peer)
{
    const size_t sizes[CHUNK_KINDS] = {
        [SCORE] = sizeof(struct score), [STANDINGS] = (rank + 1) * sizeof(struct standing)};
    g_autoptr(GByteArray) stream = g_byte_array_new();
    while (input.left > 0 && stream->len < 64 << 10) {
        struct input chunk = input_take_chunk(&input);
        const enum chunk_kind kind = input_choose(&chunk, CHUNK_KINDS);
        const uint32_t size = (uint32_t)(sizes[kind] ? sizes[kind] : chunk.left);
        g_autofree uint8_t *body = memcpy(g_malloc0(size + 1), chunk.at, MIN(chunk.left, size));
        uint8_t header[HOP_HEADER_SIZE];
        hop_header_store(header, (struct hop_header){HOP_DATA, size, 0, kind >= STANDINGS});
        g_byte_array_append(stream, header, kind == UNFRAMED ? 0 : sizeof header);
        g_byte_array_append(stream, body, size);
    }
    return socket_with_chunks(SOCK_STREAM, (struct input){stream->data, stream->len}, peer);
}

static void play(const struct job *job, struct world *world, struct ranks *ranks, bool is_virtual)
{
    struct council council = council_make(job, world, ranks);
    struct node_report own = {0};
    const nanos end = is_virtual ? pacing_run_virtual(&council)
                                 : pacing_run_relativistic(&council, &own.dilation_needed);
    own.abort_cause = council.cause;
    json_decref(harvest(world, ranks, end, own));
    for (enum side side = 0; side < SIDES; side++)
        scores_write(world->scores[side], world->plan, side);
    council_clear(&council);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = {data, size};
    const bool is_virtual = input_choose(&input, 2) == 0;
    const uint32_t rank = input_choose(&input, RANKS);
    g_autoptr(Scenario) scenario = scenario_parse(SCENARIO, "ranks", NULL);
    nodes_keep(scenario, RANKS);
    g_autoptr(Placement) whole = placement_make(scenario);
    g_autoptr(Placement) placement = placement_of_ranks(scenario);
    AUTO_CLOSE int peer = -1;
    struct hop_sides hop = {0};
    hop.meetings[rank].fd = socket_with_frames(input, rank, &peer);
    struct ranks *ranks =
        node_ranks_open(&(struct share){.node = rank, .placement = placement, .hops = &hop});

    struct host_plan plan = {scenario, .closed = true, .has_workloads = true, .folder = "nowhere"};
    host_plan_choose_addresses(&plan);
    struct log_writer *writer =
        log_writer_create(memfd_create("log", 0), &scenario->general.log, false, NULL);
    struct world world;
    g_assert_true(world_open(
        &world, &plan, recorder_create(whole, whole->parts, writer, &(struct start_record){0}),
        rank, RANKS, NULL));
    play(&(struct job){.control = -1, .scenario = scenario}, &world, ranks, is_virtual);
    node_ranks_close(ranks);
    world_close(&world);
    return 0;
}
