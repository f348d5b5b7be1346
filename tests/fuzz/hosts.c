/* What an end without a namespace reads: packets from the path, and the files of its programs. */
#include "common/bytes.h"
#include "common/checksum.h"
#include "common/preload/reach.h"
#include "node/host/bridge/bridge.h"
#include "tests/fuzz/support.h"

#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

static nanos stand_still(const struct host_clock *clock G_GNUC_UNUSED)
{
    return 0;
}

static void ignore_timer(struct host_clock *clock G_GNUC_UNUSED, struct event *event G_GNUC_UNUSED,
                         nanos time G_GNUC_UNUSED)
{
}

static void take_answer(void *context G_GNUC_UNUSED, enum direction direction G_GNUC_UNUSED,
                        const uint8_t *packet, size_t length)
{
    check_readable(packet, length);
}

static int call(struct door *door G_GNUC_UNUSED, const struct flow_key *flow, unsigned attempt)
{
    return attempt == 0 && flow->source_port % 2 == 0
               ? socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0)
               : -1;
}

static bool deliver(struct door *door G_GNUC_UNUSED, const struct flow_key *flow,
                    struct iovec payload)
{
    check_readable(payload.iov_base, payload.iov_len);
    return flow->source_port % 2 == 0;
}

/* Over `length` bytes, with the field at `offset` in them. */
static void mend_checksum(uint8_t *bytes, size_t length, size_t offset, uint32_t sum)
{
    if (offset + 2 > length)
        return;
    store_be16(bytes + offset, 0);
    store_be16(bytes + offset, (uint16_t)~checksum_fold(checksum_add(sum, bytes, length)));
}

/* No fuzzer would get past the address and the checksums. */
static void mend(uint8_t *packet, size_t length, const struct host_address *own)
{
    struct headers headers;
    const struct flow_key *flow = &headers.flow;
    headers_parse(packet, length, &headers);
    if (flow->version == 6)
        memcpy(packet + 24, &own->ipv6, sizeof own->ipv6);
    if (flow->version == 4) {
        memcpy(packet + 16, &own->ipv4, sizeof own->ipv4);
        mend_checksum(packet, headers.transport_offset, 10, 0);
    }
    headers_parse(packet, length, &headers);
    length -= headers.transport_offset;
    uint32_t sum =
        checksum_add((uint32_t)length + flow->protocol, flow->source, sizeof flow->source);
    sum = checksum_add(sum, flow->destination, sizeof flow->destination);
    mend_checksum(packet + headers.transport_offset, length,
                  flow->protocol == IPPROTO_TCP   ? 16
                  : flow->protocol == IPPROTO_UDP ? 6
                                                  : 2,
                  flow->protocol == IPPROTO_ICMP ? 0 : sum);
}

static void read_packets(struct input input)
{
    static struct dispatcher *dispatcher;
    if (!dispatcher)
        dispatcher = dispatcher_open(&(struct timing_params){.cpu = PARAM_KEYWORD}, NULL);
    const struct host_address own =
        host_address_parse(&(struct end_addresses){"10.0.0.2", "fd::2"});
    struct lwip_setup setup = {&(struct host_clock){stand_still, ignore_timer},
                               {[DOWNLINK] = {true, own}},
                               .mtu = 1500,
                               .send = take_answer};
    struct stack *stack = lwip_stack_create(&setup, NULL);
    struct door door = {.call = call, .deliver = deliver};
    struct bridge *bridge = bridge_create(&(struct bridge_setup){stack, dispatcher, &door, -1});
    while (input.left > 0) {
        const struct input chunk = input_take_chunk(&input);
        g_autofree uint8_t *packet = g_memdup2(chunk.at, chunk.left);
        if (!packet)
            continue;
        mend(packet, chunk.left, &own);
        bridge_take_packet(bridge, packet, chunk.left);
        bridge_settle(bridge);
    }
    bridge_destroy(bridge);
    stack->destroy(stack);
}

static void read_program(struct input input)
{
    const char *path = scratch_write("program", input);
    g_assert_true(chmod(path, 0700) == 0);
    const char *obstacle = preload_obstacle(path);
    g_assert_true(!obstacle || g_str_has_prefix(obstacle, "it"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = {data, size};
    (input_choose(&input, 2) == 0 ? read_packets : read_program)(input);
    return 0;
}
