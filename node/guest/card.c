#include "node/guest/card.h"

#include "common/bytes.h"

#include <linux/virtio_config.h>

#define PREAMBLE_SIZE (sizeof(struct virtio_net_hdr_mrg_rxbuf) + ETH_HLEN)
/* Only a card that the guest has shut down gets so far behind. */
#define BACKLOG_MOST (1U << 20)
#define FEATURE(number) (UINT64_C(1) << (number))

/* The guest uses no ARP, so both sides have this one. */
static const uint8_t hardware_address[ETH_ALEN] = {0x02, 's', 'q', 'u', 'a', 'l'};

uint64_t card_features(const struct card *card)
{
    const uint64_t offloads = FEATURE(VIRTIO_NET_F_CSUM) | FEATURE(VIRTIO_NET_F_HOST_TSO4) |
                              FEATURE(VIRTIO_NET_F_HOST_TSO6) | FEATURE(VIRTIO_NET_F_HOST_ECN);
    return FEATURE(VIRTIO_F_VERSION_1) | FEATURE(VIRTIO_RING_F_INDIRECT_DESC) |
           FEATURE(VIRTIO_NET_F_MRG_RXBUF) | FEATURE(VIRTIO_NET_F_MAC) | FEATURE(VIRTIO_NET_F_MTU) |
           (card->has_offloads ? offloads : 0);
}

struct virtio_net_config card_config(const struct card *card)
{
    struct virtio_net_config config = {.mtu = card->mtu};
    memcpy(config.mac, hardware_address, ETH_ALEN);
    return config;
}

bool card_take_frame(struct card *card, struct card_frame *frame)
{
    static uint8_t joined[PREAMBLE_SIZE + IP_PACKET_MOST];
    struct virtqueue *queue = &card->queues[QUEUE_TRANSMIT];
    struct virtqueue_buffer buffer;
    while (virtqueue_peek(queue, 0, &buffer)) {
        virtqueue_return(queue, buffer.head, 0);
        card->has_news[QUEUE_TRANSMIT] |= virtqueue_wants_interrupt(queue);
        if (buffer.length <= PREAMBLE_SIZE || buffer.length > sizeof joined)
            continue;
        uint8_t *end = joined;
        for (size_t i = 0; i < buffer.count; i++)
            end = mempcpy(end, buffer.pieces[i].iov_base, buffer.pieces[i].iov_len);
        *frame = (struct card_frame){.ether_type = load_be16(joined + PREAMBLE_SIZE - 2),
                                     joined + PREAMBLE_SIZE,
                                     buffer.length - PREAMBLE_SIZE};
        memcpy(&frame->offload, joined, sizeof frame->offload);
        return true;
    }
    return false;
}

/* Over as many buffers as it takes, or not at all. */
static bool place_frame(struct card *card, uint8_t *bytes, size_t length)
{
    struct virtqueue *queue = &card->queues[QUEUE_RECEIVE];
    struct virtqueue_buffer buffer;
    uint16_t count = 0;
    for (size_t room = 0; room < length; room += buffer.length) {
        if (!virtqueue_peek(queue, count++, &buffer))
            return false;
    }
    memcpy(bytes, &(struct virtio_net_hdr_mrg_rxbuf){.num_buffers = count},
           sizeof(struct virtio_net_hdr_mrg_rxbuf));
    for (size_t done = 0; count-- > 0 && virtqueue_peek(queue, 0, &buffer);) {
        const size_t before = done;
        for (size_t i = 0; i < buffer.count; i++) {
            const size_t part = MIN(buffer.pieces[i].iov_len, length - done);
            memcpy(buffer.pieces[i].iov_base, bytes + done, part);
            done += part;
        }
        virtqueue_return(queue, buffer.head, done - before);
    }
    card->has_news[QUEUE_RECEIVE] = true;
    return true;
}

void card_give_frame(struct card *card, uint16_t ether_type, const void *payload, size_t length)
{
    static uint8_t whole[PREAMBLE_SIZE + IP_PACKET_MOST];
    uint8_t *end = whole + PREAMBLE_SIZE - ETH_HLEN;
    end = mempcpy(mempcpy(end, hardware_address, ETH_ALEN), hardware_address, ETH_ALEN);
    store_be16(end, ether_type);
    memcpy(whole + PREAMBLE_SIZE, payload, length);
    length += PREAMBLE_SIZE;
    if ((card->backlog.head || !place_frame(card, whole, length)) &&
        card->backlog.length < BACKLOG_MOST)
        g_queue_push_tail(&card->backlog,
                          g_byte_array_append(g_byte_array_new(), whole, (guint)length));
}

void card_work_off_backlog(struct card *card)
{
    for (const GByteArray *first;
         (first = g_queue_peek_head(&card->backlog)) && place_frame(card, first->data, first->len);)
        g_byte_array_unref(g_queue_pop_head(&card->backlog));
}

void card_clear(struct card *card)
{
    while (card->backlog.head)
        g_byte_array_unref(g_queue_pop_head(&card->backlog));
}
