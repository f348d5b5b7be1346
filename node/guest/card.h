/* A guest's virtio network card: frames through its two queues. */
#ifndef SQUALL_NODE_GUEST_CARD_H
#define SQUALL_NODE_GUEST_CARD_H

#include "node/guest/virtqueue.h"

#include "common/headers.h"

#include <glib.h>
#include <linux/virtio_net.h>

enum card_queue {
    QUEUE_RECEIVE,
    QUEUE_TRANSMIT,
    CARD_QUEUES
};

struct card {
    uint16_t mtu;
    bool has_offloads;
    struct guest_memory memory;
    struct virtqueue queues[CARD_QUEUES];
    bool has_news[CARD_QUEUES]; /* that the guest has had no interrupt for */
    GQueue backlog;             /* frames for which it has offered no buffer yet */
};

/* What the guest has sent. It lasts until the next call. */
struct card_frame {
    struct virtio_net_hdr offload;
    uint16_t ether_type;
    uint8_t *payload;
    size_t length;
};

uint64_t card_features(const struct card *card);
struct virtio_net_config card_config(const struct card *card);

/* False once there is no more. */
bool card_take_frame(struct card *card, struct card_frame *frame);
/* The payload has at most IP_PACKET_MOST bytes. */
void card_give_frame(struct card *card, uint16_t ether_type, const void *payload, size_t length);
/* After the guest has run, and perhaps offered buffers. */
void card_work_off_backlog(struct card *card);
void card_clear(struct card *card);

#endif
