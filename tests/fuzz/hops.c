/* What comes over a hop: a frame's cargo, alone or behind the UDP or the TCP receiver. */
#include "common/io.h"
#include "node/port/assemble.h"
#include "node/port/hop/cargo.h"
#include "node/port/hop/channel.h"
#include "tests/fuzz/support.h"

#include <sys/socket.h>

#define TOKEN 1
#define POOL_BYTES (64 << 20)

/* What a node does with them next: it sends them over another hop, or out of a port. */
static void pass_on(const struct packet_list *packets, const struct cargo_sink *sink)
{
    static uint8_t frame[HOP_FRAME_MOST];
    static uint8_t copy[IP_PACKET_MOST];
    for (const struct packet *first = packets->head; first;) {
        const struct packet_run run = cargo_run(first);
        const uint8_t *end = cargo_store(frame, frame + sizeof frame, run);
        g_assert_nonnull(end);
        struct packet_list again = {0};
        struct cargo_sink next = *sink;
        next.packets = &again;
        g_assert_true(cargo_load(frame, end, &next) == end);
        while (again.head)
            packet_release(sink->pool, packet_list_pop(&again));
        first = run.last->next;
    }
    for (const struct packet *packet = packets->head; packet && sink->needs_bytes;
         packet = packet->next) {
        uint8_t header[ASSEMBLED_HEADER_MOST];
        struct iovec vectors[2];
        assemble_run((struct packet_run){packet, packet}, header, vectors);
        assemble_corrupt(packet, copy, vectors);
    }
}

static void load_frame(struct input frame, bool needs_bytes)
{
    static struct pool *pool;
    if (!pool)
        pool = pool_create(POOL_BYTES);
    g_autofree uint8_t *bytes = g_memdup2(frame.at, frame.left);
    struct packet_list packets = {0};
    const struct cargo_sink sink = {pool, UPLINK, needs_bytes, &packets};
    struct cargo_head head;
    if (!cargo_load_head(bytes, frame.left, &head))
        return;
    const uint8_t *end = bytes + frame.left;
    for (const uint8_t *at = bytes + CARGO_HEAD_SIZE; at && at < end;)
        at = cargo_load(at, end, &sink);
    pass_on(&packets, &sink);
    while (packets.head)
        packet_release(pool, packet_list_pop(&packets));
}

static void receive(int type, struct input input, bool needs_bytes)
{
    AUTO_CLOSE int peer = -1;
    const int fd = socket_with_chunks(type, input, &peer);
    struct channel_receiver *receiver = type == SOCK_STREAM
                                            ? tcp_receiver_create(fd, TOKEN)
                                            : udp_receiver_create(fd, TOKEN, UDP_WINDOW_LEAST);
    /* Later, it gives up on what is missing. */
    for (nanos now = 0; now < 3 * SECOND; now += SECOND) {
        for (struct iovec frame; receiver->receive(receiver, now, now, &frame);) {
            g_assert_cmpuint(frame.iov_len, <=, HOP_FRAME_MOST);
            load_frame((struct input){frame.iov_base, frame.iov_len}, needs_bytes);
        }
    }
    receiver->destroy(receiver);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct input input = {data, size};
    const unsigned way = input_choose(&input, 3);
    const bool needs_bytes = input_choose(&input, 2);
    if (way == 0)
        load_frame(input, needs_bytes);
    else
        receive(way == 1 ? SOCK_STREAM : SOCK_DGRAM, input, needs_bytes);
    return 0;
}
