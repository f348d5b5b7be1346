#include "node/model/pool.h"

#include <glib.h>
#include <sanitizer/asan_interface.h>

#define SLAB_SIZE ((size_t)256 << 10)
#define CACHE_LINE ((size_t)64)

/* Steps of about 1.5, so that at most a third of a buffer is wasted. */
static const uint32_t capacities[] = {112,  256,  384,   576,   1024,  1536,  2304,  3072, 4608,
                                      6144, 9216, 12288, 16384, 24576, 32768, 49152, 65664};
#define SIZE_CLASSES G_N_ELEMENTS(capacities)

struct spare {
    struct spare *next;
};

/* Objects of one size: those given back, then what is left of the newest slab. */
struct shelf {
    struct spare *spares;
    uint8_t *fresh;
    size_t fresh_count;
    size_t object_size;
};

struct pool {
    struct shelf packets;
    struct shelf buffers[SIZE_CLASSES];
    size_t room;
    GPtrArray *slabs;
};

struct pool *pool_create(int64_t limit_bytes)
{
    struct pool *pool = g_new0(struct pool, 1);
    pool->room = (size_t)limit_bytes;
    pool->slabs = g_ptr_array_new_with_free_func(free);
    pool->packets.object_size = sizeof(struct packet);
    for (size_t i = 0; i < SIZE_CLASSES; i++) {
        size_t size = sizeof(struct buffer) + capacities[i];
        pool->buffers[i].object_size = (size + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    }
    return pool;
}

void pool_destroy(struct pool *pool)
{
    g_ptr_array_unref(pool->slabs);
    g_free(pool);
}

static bool restock(struct pool *pool, struct shelf *shelf)
{
    size_t count = MIN(SLAB_SIZE, pool->room) / shelf->object_size;
    shelf->fresh = count > 0 ? malloc(count * shelf->object_size) : NULL;
    if (!shelf->fresh)
        return false;
    g_ptr_array_add(pool->slabs, shelf->fresh);
    shelf->fresh_count = count;
    pool->room -= count * shelf->object_size;
    return true;
}

static inline void *take(struct pool *pool, struct shelf *shelf)
{
    struct spare *spare = shelf->spares;
    if (spare) {
        ASAN_UNPOISON_MEMORY_REGION(spare, shelf->object_size);
        shelf->spares = spare->next;
        return spare;
    }
    if (shelf->fresh_count == 0 && !restock(pool, shelf))
        return NULL;
    void *object = shelf->fresh;
    shelf->fresh += shelf->object_size;
    shelf->fresh_count--;
    return object;
}

static inline void give_back(struct shelf *shelf, void *object)
{
    struct spare *spare = object;
    spare->next = shelf->spares;
    shelf->spares = spare;
    ASAN_POISON_MEMORY_REGION(spare, shelf->object_size);
}

struct buffer *buffer_acquire(struct pool *pool, size_t bytes)
{
    uint8_t size_class = 0;
    while (size_class < SIZE_CLASSES && capacities[size_class] < bytes)
        size_class++;
    struct buffer *buffer =
        size_class < SIZE_CLASSES ? take(pool, &pool->buffers[size_class]) : NULL;
    if (buffer)
        *buffer = (struct buffer){.references = 1, .size_class = size_class};
    return buffer;
}

struct buffer *buffer_of_packet(struct pool *pool, const void *bytes, size_t length)
{
    struct buffer *buffer = buffer_acquire(pool, length);
    if (buffer) {
        buffer->length = (uint32_t)length;
        headers_parse(memcpy(buffer->data, bytes, length), length, &buffer->headers);
    }
    return buffer;
}

size_t buffer_capacity(const struct buffer *buffer)
{
    return capacities[buffer->size_class];
}

void buffer_release(struct pool *pool, struct buffer *buffer)
{
    if (--buffer->references == 0)
        give_back(&pool->buffers[buffer->size_class], buffer);
}

struct packet *packet_acquire(struct pool *pool, struct buffer *buffer)
{
    struct packet *packet = take(pool, &pool->packets);
    if (!packet)
        return NULL;
    *packet = (struct packet){.buffer = buffer};
    if (buffer)
        buffer->references++;
    return packet;
}

void packet_release(struct pool *pool, struct packet *packet)
{
    if (packet->buffer)
        buffer_release(pool, packet->buffer);
    give_back(&pool->packets, packet);
}
