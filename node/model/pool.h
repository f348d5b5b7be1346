/* Memory for packets and buffers. It grows a slab at a time, up to a limit, and is reused. */
#ifndef SQUALL_NODE_MODEL_POOL_H
#define SQUALL_NODE_MODEL_POOL_H

#include "node/model/packet.h"

struct pool;

struct pool *pool_create(int64_t limit_bytes);
/* Frees every packet and buffer too, wherever they are. */
void pool_destroy(struct pool *pool);

/* With one reference and room for at least `bytes`. NULL at the limit. */
struct buffer *buffer_acquire(struct pool *pool, size_t bytes);
/* The same, holding a copy of a packet, with its headers parsed. */
struct buffer *buffer_of_packet(struct pool *pool, const void *bytes, size_t length);
size_t buffer_capacity(const struct buffer *buffer);
void buffer_release(struct pool *pool, struct buffer *buffer);

/* Zeroed, and holding a reference to `buffer`, which may be NULL. NULL at the limit. */
struct packet *packet_acquire(struct pool *pool, struct buffer *buffer);
void packet_release(struct pool *pool, struct packet *packet);

#endif
