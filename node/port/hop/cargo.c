#include "node/port/hop/cargo.h"

#include "common/bytes.h"
#include "node/model/slice.h"
#include "node/port/assemble.h"

#include <glib.h>

#define RUN_HEAD_SIZE ((size_t)20)
#define PACKET_SIZE ((size_t)28)
#define RUN_PACKETS_MOST 1024
/* Far beyond any run, and still safe to add to. */
#define TIME_MOST (NEVER / 4 * 3)

enum run_flag {
    RUN_HAS_BUFFER = 1,
    RUN_CHECKSUM_PENDING = 2,
    RUN_NOT_IP = 4,
};

struct run_head {
    uint16_t count;
    uint16_t length;  /* of the packet, or super-packet */
    uint16_t present; /* how much of that follows */
    uint8_t flags;
    uint8_t marks;
    uint8_t link_length;
    struct offload offload;
    uint32_t wrong_bit;
};

void cargo_store_head(uint8_t *at, struct cargo_head head)
{
    store_le64(at, (uint64_t)head.promise);
    store_le64(at + 8, (uint64_t)head.sent);
}

bool cargo_load_head(const uint8_t *at, size_t length, struct cargo_head *head)
{
    if (length < CARGO_HEAD_SIZE)
        return false;
    *head = (struct cargo_head){(nanos)load_le64(at), (nanos)load_le64(at + 8)};
    return head->promise >= 0 && head->sent >= 0 && head->sent < TIME_MOST;
}

struct packet_run cargo_run(const struct packet *first)
{
    const struct packet *last = first;
    for (int count = 1; count < RUN_PACKETS_MOST && last->buffer && last->next &&
                        slice_continues(last, last->next);
         count++)
        last = last->next;
    return (struct packet_run){first, last};
}

static void store_run_head(uint8_t *at, const struct run_head *head)
{
    store_be16(at, head->count);
    store_be16(at + 2, head->length);
    store_be16(at + 4, head->present);
    store_be16(at + 6, head->offload.segment_bytes);
    store_be16(at + 8, head->offload.checksum_start);
    store_be16(at + 10, head->offload.checksum_offset);
    at[12] = head->offload.segment_type;
    at[13] = head->flags;
    at[14] = head->marks;
    at[15] = head->link_length;
    store_be32(at + 16, head->wrong_bit);
}

static struct run_head load_run_head(const uint8_t *at)
{
    return (struct run_head){.count = load_be16(at),
                             .length = load_be16(at + 2),
                             .present = load_be16(at + 4),
                             .offload = {.segment_bytes = load_be16(at + 6),
                                         .segment_type = at[12],
                                         .checksum_pending = at[13] & RUN_CHECKSUM_PENDING,
                                         .checksum_start = load_be16(at + 8),
                                         .checksum_offset = load_be16(at + 10)},
                             .flags = at[13],
                             .marks = at[14],
                             .link_length = at[15],
                             .wrong_bit = load_be32(at + 16)};
}

static struct run_head head_of(struct packet_run run)
{
    const struct buffer *buffer = run.first->buffer;
    struct run_head head = {.count = 1,
                            .length =
                                (uint16_t)(run.last->offset - run.first->offset + run.last->bytes),
                            .marks = run.first->marks,
                            .wrong_bit = run.first->wrong_bit};
    for (const struct packet *packet = run.first; packet != run.last; packet = packet->next)
        head.count++;
    if (!buffer)
        return head;
    head.present = (uint16_t)(head.length - buffer->missing);
    head.flags = RUN_HAS_BUFFER | (buffer->offload.checksum_pending ? RUN_CHECKSUM_PENDING : 0) |
                 (buffer->link.not_ip ? RUN_NOT_IP : 0);
    head.link_length = buffer->link.length;
    head.offload = buffer->offload;
    if (head.count == 1)
        head.offload.segment_bytes = 0;
    return head;
}

static uint8_t *store_bytes(uint8_t *at, struct packet_run run, size_t present)
{
    const struct buffer *buffer = run.first->buffer;
    at = mempcpy(at, buffer->link.bytes, buffer->link.length);
    if (buffer->missing > 0)
        return mempcpy(at, buffer->data, present);
    uint8_t header[ASSEMBLED_HEADER_MOST];
    struct iovec vectors[2];
    assemble_run(run, header, vectors);
    at = mempcpy(at, vectors[0].iov_base, vectors[0].iov_len);
    return mempcpy(at, vectors[1].iov_base, vectors[1].iov_len);
}

uint8_t *cargo_store(uint8_t *at, const uint8_t *end, struct packet_run run)
{
    const struct run_head head = head_of(run);
    if ((size_t)(end - at) <
        RUN_HEAD_SIZE + head.link_length + head.present + head.count * PACKET_SIZE)
        return NULL;
    store_run_head(at, &head);
    at += RUN_HEAD_SIZE;
    if (run.first->buffer)
        at = store_bytes(at, run, head.present);
    for (const struct packet *packet = run.first; packet != run.last->next; packet = packet->next) {
        store_le64(at, packet->id);
        store_le64(at + 8, (uint64_t)packet->time);
        store_le64(at + 16, (uint64_t)packet->entered);
        store_le32(at + 24, packet->skew);
        at += PACKET_SIZE;
    }
    return at;
}

static bool times_are_sound(const uint8_t *at, size_t count)
{
    for (; count > 0; count--, at += PACKET_SIZE) {
        if (load_le64(at + 8) >= TIME_MOST || load_le64(at + 16) > load_le64(at + 8))
            return false;
    }
    return true;
}

static bool fill_buffer(struct buffer *buffer, const struct run_head *head, const uint8_t *at)
{
    buffer->length = head->length;
    buffer->missing = (uint32_t)(head->length - head->present);
    buffer->offload = head->offload;
    buffer->link.length = head->link_length;
    buffer->link.not_ip = head->flags & RUN_NOT_IP;
    memcpy(buffer->link.bytes, at, head->link_length);
    memcpy(buffer->data, at + head->link_length, head->present);
    if (!buffer->link.not_ip && buffer->missing > 0)
        packet_bytes_parse((struct packet_bytes){buffer->data, head->present}, head->length,
                           &buffer->headers);
    else if (!buffer->link.not_ip)
        headers_parse(buffer->data, head->length, &buffer->headers);
    const uint32_t step = head->offload.segment_bytes;
    if (step == 0)
        return head->count == 1;
    return buffer->missing == 0 && assemble_can_cut(buffer) &&
           (head->length - buffer->headers.payload_offset + step - 1) / step == head->count;
}

/* False only if the run is malformed. */
static bool make_packets(const struct run_head *head, const uint8_t *at, struct pool *pool,
                         struct packet_list *packets)
{
    if (!(head->flags & RUN_HAS_BUFFER)) {
        struct packet *packet = head->count == 1 ? packet_acquire(pool, NULL) : NULL;
        if (packet) {
            packet->bytes = head->length;
            packet_list_push(packets, packet);
        }
        return head->count == 1;
    }
    struct buffer *buffer = buffer_acquire(pool, head->present);
    bool sound = !buffer || fill_buffer(buffer, head, at);
    if (buffer && sound)
        slice_buffer(pool, buffer, &(struct packet){0}, packets);
    if (buffer)
        buffer_release(pool, buffer);
    return sound;
}

const uint8_t *cargo_load(const uint8_t *at, const uint8_t *end, const struct cargo_sink *sink)
{
    if ((size_t)(end - at) < RUN_HEAD_SIZE)
        return NULL;
    const struct run_head head = load_run_head(at);
    const size_t bytes = (size_t)head.link_length + head.present;
    const bool is_whole = head.flags & RUN_HAS_BUFFER && head.present == head.length;
    at += RUN_HEAD_SIZE;
    struct packet_list packets = {0};
    if ((size_t)(end - at) < bytes + head.count * PACKET_SIZE || head.count == 0 ||
        head.length == 0 || head.present > head.length ||
        head.link_length > sizeof(struct link_header){0}.bytes ||
        (sink->needs_bytes && !is_whole) || !times_are_sound(at + bytes, head.count) ||
        !make_packets(&head, at, sink->pool, &packets))
        return NULL;
    at += bytes;
    while (packets.head) {
        struct packet *packet = packet_list_pop(&packets);
        const uint8_t *own =
            at + (head.count > 1 ? packet->offset / head.offload.segment_bytes * PACKET_SIZE : 0);
        packet->id = load_le64(own);
        packet->time = (nanos)load_le64(own + 8);
        packet->entered = (nanos)load_le64(own + 16);
        packet->skew = load_le32(own + 24);
        packet->direction = sink->direction;
        packet->marks = head.marks;
        packet->wrong_bit = head.wrong_bit;
        packet_list_push(sink->packets, packet);
    }
    return at + head.count * PACKET_SIZE;
}
