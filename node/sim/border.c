#include "node/sim/border.h"

/* The packet's bytes follow. All ranks run the same program on the same kind of machine. */
struct passport {
    uint64_t id;
    nanos time;
    nanos entered;
    uint32_t bytes;
    uint32_t wrong_bit;
    uint64_t marks;
};

nanos border_send(struct border *border)
{
    struct world *world = border->world;
    nanos earliest = NEVER;
    FOR_EACH_DIRECTION (direction) {
        struct packet_list *outbound = &world->outbound[direction];
        if (!outbound->head)
            continue;
        earliest = nanos_min(earliest, outbound->head->time);
        GByteArray *message = g_byte_array_new();
        while (outbound->head) {
            struct packet *packet = packet_list_pop(outbound);
            const struct passport passport = {packet->id,    packet->time,      packet->entered,
                                              packet->bytes, packet->wrong_bit, packet->marks};
            g_byte_array_append(message, (const guint8 *)&passport, sizeof passport);
            g_byte_array_append(message, packet->buffer->data, packet->bytes);
            packet_release(world->pool, packet);
        }
        border->ranks->send(border->ranks,
                            direction == UPLINK ? border->ranks->rank + 1 : border->ranks->rank - 1,
                            message);
        border->sent[direction]++;
    }
    return earliest;
}

static void admit(struct world *world, enum direction direction, const struct passport *passport,
                  const uint8_t *bytes)
{
    struct packet pattern = {.id = passport->id,
                             .time = passport->time,
                             .entered = passport->entered,
                             .bytes = passport->bytes,
                             .direction = direction,
                             .wrong_bit = passport->wrong_bit,
                             .marks = (uint8_t)passport->marks};
    struct buffer *buffer = buffer_of_packet(world->pool, bytes, passport->bytes);
    struct packet *packet = buffer ? packet_acquire(world->pool, buffer) : NULL;
    if (buffer)
        buffer_release(world->pool, buffer);
    if (!packet) {
        recorder_exit(world->recorder, &pattern, FATE_MEMORY_LIMIT, 0);
        return;
    }
    pattern.buffer = buffer;
    *packet = pattern;
    const uint32_t sender =
        direction == UPLINK ? world->first_host - 1 : world->first_host + world->host_count;
    world_take_packet(world, world_next_host(world, sender, packet), packet);
}

void border_receive(struct border *border, enum direction direction, uint64_t count)
{
    struct ranks *ranks = border->ranks;
    const uint32_t from = direction == UPLINK ? ranks->rank - 1 : ranks->rank + 1;
    while (from < ranks->count) {
        g_autoptr(GByteArray) message =
            ranks->receive(ranks, from, border->received[direction] < count);
        if (!message)
            return;
        border->received[direction]++;
        struct passport passport;
        for (size_t at = 0; at + sizeof passport <= message->len;
             at += sizeof passport + passport.bytes) {
            memcpy(&passport, message->data + at, sizeof passport);
            if (passport.entered < 0 || passport.time < passport.entered || passport.bytes == 0 ||
                passport.bytes > MIN(message->len - at - sizeof passport, IP_PACKET_MOST))
                break;
            admit(border->world, direction, &passport, message->data + at + sizeof passport);
        }
    }
}
