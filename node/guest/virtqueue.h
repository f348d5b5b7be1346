/* The device's side of a split virtqueue (VIRTIO 1.1, 2.6), in a guest that stands still meanwhile.
 */
#ifndef SQUALL_NODE_GUEST_VIRTQUEUE_H
#define SQUALL_NODE_GUEST_VIRTQUEUE_H

#include <linux/virtio_ring.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/uio.h>

#define VIRTQUEUE_PIECES_MOST 64

struct guest_memory {
    uint8_t *bytes;
    uint64_t first; /* the guest's address of those */
    uint64_t size;
};

struct virtqueue {
    const struct guest_memory *memory;
    struct vring ring; /* its `used` is NULL until the guest has set it up */
    uint16_t next_offered;
    uint16_t used_count;
};

struct virtqueue_buffer {
    uint16_t head;
    size_t count;
    size_t length;
    struct iovec pieces[VIRTQUEUE_PIECES_MOST];
};

/* False if one of the three parts lies outside the memory. */
bool virtqueue_place(struct virtqueue *queue, uint64_t descriptors, uint64_t offered,
                     uint64_t used);

/* Looks at the so-manyth buffer on offer. False if there is none; a broken one has no pieces. */
bool virtqueue_peek(const struct virtqueue *queue, uint16_t ahead, struct virtqueue_buffer *buffer);
/* Gives back the first on offer, with so many bytes written to it. */
void virtqueue_return(struct virtqueue *queue, uint16_t head, size_t written);

static inline bool virtqueue_wants_interrupt(const struct virtqueue *queue)
{
    return !(queue->ring.avail->flags & VRING_AVAIL_F_NO_INTERRUPT);
}

#endif
