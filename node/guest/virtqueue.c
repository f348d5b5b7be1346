#include "node/guest/virtqueue.h"

/* NULL unless all of it is in the guest's memory. */
static void *guest_memory_at(const struct guest_memory *memory, uint64_t address, uint64_t length)
{
    const uint64_t offset = address - memory->first;
    return memory->bytes && offset <= memory->size && length <= memory->size - offset
               ? memory->bytes + offset
               : NULL;
}

bool virtqueue_place(struct virtqueue *queue, uint64_t descriptors, uint64_t offered, uint64_t used)
{
    struct vring ring = {queue->ring.num};
    ring.desc = guest_memory_at(queue->memory, descriptors, ring.num * sizeof *ring.desc);
    ring.avail = guest_memory_at(queue->memory, offered,
                                 sizeof *ring.avail + ring.num * sizeof *ring.avail->ring);
    ring.used = guest_memory_at(queue->memory, used,
                                sizeof *ring.used + ring.num * sizeof *ring.used->ring);
    if (ring.num == 0 || !ring.desc || !ring.avail || !ring.used)
        return false;
    *queue = (struct virtqueue){queue->memory, ring};
    return true;
}

static bool follow_chain(const struct virtqueue *queue, struct virtqueue_buffer *buffer)
{
    const struct vring_desc *table = queue->ring.desc;
    size_t size = queue->ring.num;
    size_t index = buffer->head;
    if (index < size && table[index].flags & VRING_DESC_F_INDIRECT) {
        size = table[index].len / sizeof *table;
        table = guest_memory_at(queue->memory, table[index].addr, table[index].len);
        index = 0;
    }
    for (; table && index < size && buffer->count < VIRTQUEUE_PIECES_MOST;
         index = table[index].next) {
        void *bytes = guest_memory_at(queue->memory, table[index].addr, table[index].len);
        if (!bytes)
            break;
        buffer->pieces[buffer->count++] = (struct iovec){bytes, table[index].len};
        buffer->length += table[index].len;
        if (!(table[index].flags & VRING_DESC_F_NEXT))
            return true;
    }
    return false;
}

bool virtqueue_peek(const struct virtqueue *queue, uint16_t ahead, struct virtqueue_buffer *buffer)
{
    if (!queue->ring.used || (uint16_t)(queue->ring.avail->idx - queue->next_offered) <= ahead)
        return false;
    buffer->head =
        queue->ring.avail->ring[(uint16_t)(queue->next_offered + ahead) % queue->ring.num];
    buffer->count = buffer->length = 0;
    if (!follow_chain(queue, buffer))
        buffer->count = buffer->length = 0;
    return true;
}

void virtqueue_return(struct virtqueue *queue, uint16_t head, size_t written)
{
    queue->ring.used->ring[queue->used_count % queue->ring.num] =
        (struct vring_used_elem){head, (uint32_t)written};
    queue->ring.used->idx = ++queue->used_count;
    queue->next_offered++;
}
