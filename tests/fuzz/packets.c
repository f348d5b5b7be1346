/* Packets from devices, local sockets and captures: their headers, and cutting and joining them. */
#include "common/scenario/scenario.h"
#include "control/capture/arrivals.h"
#include "node/host/bridge/reassembly.h"
#include "node/model/slice.h"
#include "node/port/bundle.h"
#include "node/port/ethernet/discovery.h"
#include "node/port/framing.h"
#include "tests/fuzz/support.h"

#define POOL_BYTES (64 << 20)

static void check_headers(const struct headers *headers, size_t length)
{
    g_assert_cmpuint(headers->transport_offset, <=, headers->payload_offset);
    g_assert_cmpuint(headers->payload_offset, <=, length);
}

static void send_segments(struct buffer *buffer, bool ethernet, bool marks)
{
    static struct pool *pool;
    static uint8_t copy[IP_PACKET_MOST];
    if (!pool)
        pool = pool_create(POOL_BYTES);
    struct packet_list packets = {0};
    slice_buffer(pool, buffer, &(struct packet){0}, &packets);
    while (packets.head) {
        struct packet *packet = packet_list_pop(&packets);
        if (marks)
            packet_mark_congestion(packet);
        struct frame_header header;
        framing_wrap((struct packet_run){packet, packet}, ethernet, &header);
        g_assert_cmpuint(assemble_whole(packet, copy).count, ==, packet->bytes);
        packet_release(pool, packet);
    }
}

/* The buffer is not the pool's, so that the sanitizer sees its exact end. */
static void read_frame(struct input input)
{
    const bool ethernet = input_choose(&input, 2);
    const bool marks = input_choose(&input, 2);
    const struct vlan_tag tag = {input_choose(&input, 2) ? ETH_P_8021Q : 0, 1};
    struct frame_header header = {0};
    const struct input start = input_take(&input, ethernet ? FRAME_READ_ETHERNET : FRAME_READ_IP);
    memcpy(&header, start.at, start.left);
    input = input_take(&input, IP_PACKET_MOST);
    if (input.left == 0)
        return;
    g_autofree struct buffer *buffer = g_malloc(offsetof(struct buffer, data) + MAX(input.left, 8));
    *buffer = (struct buffer){.references = 1, .length = (uint32_t)input.left};
    memcpy(buffer->data, input.at, input.left);
    headers_parse(buffer->data, buffer->length, &buffer->headers);
    if (ethernet) {
        framing_unwrap(buffer, &header, tag);
        discovery_parse(buffer);
    } else {
        framing_note_offload(buffer, &header.offload, 0);
    }
    check_headers(&buffer->headers, buffer->length);
    send_segments(buffer, ethernet, marks);
}

static void read_bundle(struct input input)
{
    static struct bundle bundle;
    bundle.length = MIN(input.left, sizeof bundle.bytes);
    bundle.read_up_to = 0;
    memcpy(bundle.bytes, input.at, bundle.length);
    g_autofree struct reassembly *reassembly = reassembly_new();
    for (struct iovec each; bundle_next(&bundle, &each);) {
        g_autofree uint8_t *packet = g_memdup2(each.iov_base, each.iov_len);
        struct headers headers;
        struct iovec whole;
        headers_parse(packet, each.iov_len, &headers);
        check_headers(&headers, each.iov_len);
        if (headers.flow.version != 0 &&
            reassembly_take(reassembly, packet, each.iov_len, &headers, &whole))
            check_readable(whole.iov_base, whole.iov_len);
    }
}

static void read_capture(struct input input)
{
    static struct scenario *scenario;
    if (!scenario)
        scenario = scenario_parse("pipeline = ({ type = \"link\"; });", "capture", NULL);
    scenario->general.capture = input_choose(&input, 3);
    scenario->general.mtu = input_choose(&input, 2) ? 576 : 1500;
    g_autofree char *client = input_take_line(&input);
    const char *path = scratch_write("capture", input);

    GError *error = NULL;
    g_autoptr(TextFile) file = text_file_open(path, SIZE_MAX, NULL);
    struct capture_arrivals *capture = capture_arrivals_open(
        path, file, &scenario->general, *client ? (char *[]){client, NULL} : NULL, &error);
    if (!check_outcome(capture != NULL, &error))
        return;
    g_autoptr(GByteArray) frame = wire_packets_new();
    size_t count = 1;
    while (count > 0 &&
           check_outcome(capture_arrivals_read(capture, frame, &count, &error), &error))
        wire_packets_empty(frame);
    g_autoptr(GPtrArray) notes = g_ptr_array_new_with_free_func(g_free);
    if (count == 0)
        capture_arrivals_report(capture, notes);
    capture_arrivals_close(capture);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static void (*const readers[])(struct input) = {read_frame, read_bundle, read_capture};
    struct input input = {data, size};
    const unsigned reader = input_choose(&input, G_N_ELEMENTS(readers));
    readers[reader](input);
    return 0;
}
