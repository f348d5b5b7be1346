#include "common/checksum.h"
#include "common/io.h"
#include "node/model/slice.h"
#include "node/port/datagram.h"
#include "tests/unit/frames.h"

#include <netinet/in.h>
#include <sys/socket.h>

#define ADDRESSES "020000000002 020000000001"
#define UDP4 "4500001c 00000000 4011f6cd c0000201 c0000202 00090009 00080000"
#define UDP6                                                                                       \
    "60000000 00081140 20010db8000000000000000000000001 20010db8000000000000000000000002"          \
    "00090009 00080000"
#define PADDING "000000000000"
#define SEGMENTS 40
#define SEGMENT_BYTES 1000
#define HEADER_BYTES (IPV4_HEADER_SIZE + TCP_HEADER_SIZE)

static void frames_part_into_link_header_and_packet(void **state G_GNUC_UNUSED)
{
    static const struct {
        const char *link, *packet, *padding;
        uint8_t version;
    } rows[] = {
        {ADDRESSES "0800", UDP4, PADDING, 4},
        {ADDRESSES "86dd", UDP6, PADDING, 6},
        {ADDRESSES "8100 6005 0800", UDP4, PADDING, 4},
        {ADDRESSES "88a8 0007 8100 0005 86dd", UDP6, "", 6},
        {ADDRESSES "0806", "0001 0800 0604 0001 020000000001 c0000201 000000000000 c0000202",
         PADDING},
        {ADDRESSES "0003", "424203", PADDING},
        /* The rest is not understood, and crosses whole. */
        {ADDRESSES "88b5", UDP4 PADDING, ""},
        {ADDRESSES "8100 0001 8100 0002 8100", "0003 0800" UDP4, ""},
        {ADDRESSES "8100", "0001 0800", ""},
        {ADDRESSES "0800", UDP6, ""},
        {ADDRESSES "0800", "4500ffff 00000000 4011f6cd c0000201 c0000202", ""},
        {ADDRESSES "0800", "45000013 00000000 4011f6cd c0000201 c0000202", ""},
        {ADDRESSES "0806", "0001 0800 ffff 0001", ""},
        {ADDRESSES "0000", "01", ""},
    };
    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        g_autofree char *hex = g_strconcat(rows[i].link, rows[i].packet, rows[i].padding, NULL);
        g_autofree struct buffer *buffer = buffer_from_hex(hex);
        assert_hex(buffer->link.bytes, buffer->link.length, rows[i].link);
        assert_hex(buffer->data, buffer->length, rows[i].packet);
        assert_int_equal(buffer->headers.flow.version, rows[i].version);
        assert_int_equal(buffer->link.not_ip, rows[i].version == 0);
    }
}

static void a_frame_cut_anywhere_keeps_all_its_bytes(void **state G_GNUC_UNUSED)
{
    g_autoptr(GByteArray) frame = bytes_from_hex(ADDRESSES "88a8 0007 8100 0005 86dd" UDP6);
    struct virtio_net_hdr lies = {.gso_type = VIRTIO_NET_HDR_GSO_TCPV6, .gso_size = 1};
    for (size_t length = ETH_HLEN + 1; length < frame->len; length++) {
        g_autofree struct buffer *buffer =
            buffer_from_frame(frame->data, length, lies, (struct vlan_tag){0});
        assert_true(buffer->link.not_ip);
        assert_between(buffer->length, 1, length);
        assert_int_equal(buffer->link.length + buffer->length, length);
        assert_int_equal(buffer->offload.segment_bytes, 0);
    }
}

static void a_frame_with_only_a_header_is_ignored(void **state G_GNUC_UNUSED)
{
    struct pool *pool = pool_create(1 << 20);
    g_autofree struct intake *intake = g_new0(struct intake, 1);
    intake_begin(intake, pool, 100, (struct iovec[2]){0});
    struct reception got = framing_receive(intake, pool, FRAME_READ_ETHERNET,
                                           &(struct frame_header){0}, (struct vlan_tag){0});
    assert_int_equal(got.result, PORT_AGAIN);
    pool_destroy(pool);
}

/* One whose checksum is not pending, as some kinds of GRO leave it. */
static struct buffer *super_frame(struct vlan_tag tag)
{
    g_autoptr(GByteArray) frame =
        bytes_from_hex(ADDRESSES "0800 45009c68 00000000 40060000 c0000201 c0000202"
                                 "00090009 00000000 00000000 50100400 dead0000");
    for (size_t at = 0; at < (size_t)SEGMENTS * SEGMENT_BYTES; at++)
        g_byte_array_append(frame, &(uint8_t){(uint8_t)(at / SEGMENT_BYTES)}, 1);
    struct virtio_net_hdr offload = {.gso_type = VIRTIO_NET_HDR_GSO_TCPV4,
                                     .gso_size = SEGMENT_BYTES};
    return buffer_from_frame(frame->data, frame->len, offload, tag);
}

static void offsets_follow_the_link_header_out(void **state G_GNUC_UNUSED)
{
    g_autofree struct buffer *buffer = super_frame((struct vlan_tag){ETH_P_8021Q, 0x6005});
    struct packet ends[] = {{.buffer = buffer}, {.buffer = buffer}};
    struct packet_run run = {&ends[0], &ends[1]};
    struct frame_header header;
    assert_int_equal(framing_wrap(run, true, &header), sizeof header.offload + 18);
    assert_hex(header.link, 18, ADDRESSES "8100 6005 0800");
    assert_int_equal(header.offload.csum_start, 18 + IPV4_HEADER_SIZE);
    assert_int_equal(header.offload.hdr_len, 18 + HEADER_BYTES);
    assert_int_equal(header.offload.gso_size, SEGMENT_BYTES);
    assert_int_equal(framing_wrap(run, false, &header), sizeof header.offload);
    assert_int_equal(header.offload.csum_start, IPV4_HEADER_SIZE);
}

/* Returns the number of the next segment to come. */
static size_t check_finished_segments(int socket, size_t next)
{
    static struct bundle bundle;
    const uint32_t tcp_length = TCP_HEADER_SIZE + SEGMENT_BYTES;
    while (bundle_receive(&bundle, socket, &(struct msghdr){0}) > 0) {
        for (struct iovec each; bundle_next(&bundle, &each); next++) {
            const uint8_t *packet = each.iov_base;
            assert_int_equal(each.iov_len, IPV4_HEADER_SIZE + tcp_length);
            assert_int_equal(packet[HEADER_BYTES], next);
            assert_int_equal(checksum_add(0, packet, IPV4_HEADER_SIZE), UINT16_MAX);
            assert_int_equal(checksum_add(IPPROTO_TCP + tcp_length, packet + 12, 8 + tcp_length),
                             UINT16_MAX);
        }
    }
    return next;
}

static void a_full_datagram_socket_gets_each_segment_once(void **state G_GNUC_UNUSED)
{
    g_autofree struct buffer *buffer = super_frame((struct vlan_tag){0});
    struct pool *pool = pool_create(1 << 20);
    struct packet_list list = {0};
    slice_buffer(pool, buffer, &(struct packet){0}, &list);
    int pair[2];
    assert_true(datagram_socket_pair(pair));
    /* The kernel doubles it, to a little over one bundle. */
    setsockopt(pair[0], SOL_SOCKET, SO_SNDBUF, &(int){9 * SEGMENT_BYTES}, sizeof(int));
    struct port *port = datagram_port_create(pair[0]);
    size_t received = 0;
    int calls = 0;
    for (enum port_result result = PORT_AGAIN; result != PORT_DONE && calls <= SEGMENTS; calls++) {
        port->send(port, &(struct packet_run){list.head, list.tail}, 1, &result);
        received = check_finished_segments(pair[1], received);
    }
    assert_int_equal(received, SEGMENTS);
    assert_between(calls, 2, SEGMENTS);
    port->destroy(port);
    io_close(&pair[1]);
    pool_destroy(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_part_into_link_header_and_packet),
        cmocka_unit_test(a_frame_cut_anywhere_keeps_all_its_bytes),
        cmocka_unit_test(a_frame_with_only_a_header_is_ignored),
        cmocka_unit_test(offsets_follow_the_link_header_out),
        cmocka_unit_test(a_full_datagram_socket_gets_each_segment_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
