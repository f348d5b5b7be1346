#include "node/host/bridge/reassembly.h"

#include "common/bytes.h"

#include <glib.h>
#include <netinet/in.h>

#define UNFINISHED_MOST 32
#define BLOCK 8
#define FRAGMENT_HEADER_SIZE 8

struct fragment {
    uint32_t id;
    size_t offset;
    bool is_last;
};

struct unfinished {
    struct flow_key flow; /* with no ports */
    uint32_t id;
    uint64_t begun; /* counted from 1; 0 for a free one */
    size_t length;  /* 0 until the last fragment has come */
    size_t blocks_had;
    bool has_block[IP_PACKET_MOST / BLOCK + 1];
    uint8_t bytes[IP_PACKET_MOST];
};

struct reassembly {
    uint64_t begun;
    struct unfinished packets[UNFINISHED_MOST];
    uint8_t unbroken[IP_PACKET_MOST];
};

struct reassembly *reassembly_new(void)
{
    return g_new0(struct reassembly, 1);
}

static struct fragment fragment_of(const uint8_t *packet, const struct headers *headers)
{
    if (headers->flow.version == 4)
        return (struct fragment){load_be16(packet + 4),
                                 (size_t)(load_be16(packet + 6) & 0x1fff) * BLOCK,
                                 !(packet[6] & 0x20)};
    if (packet[6] != IPPROTO_FRAGMENT ||
        headers->transport_offset != IPV6_HEADER_SIZE + FRAGMENT_HEADER_SIZE)
        return (struct fragment){.is_last = true};
    const uint8_t *header = packet + IPV6_HEADER_SIZE;
    return (struct fragment){load_be32(header + 4), load_be16(header + 2) & 0xfff8U,
                             !(header[3] & 1)};
}

static struct unfinished *find(struct reassembly *reassembly, struct flow_key flow, uint32_t id)
{
    flow.source_port = flow.destination_port = 0;
    struct unfinished *oldest = reassembly->packets;
    for (struct unfinished *each = reassembly->packets;
         each < reassembly->packets + UNFINISHED_MOST; each++) {
        if (each->begun > 0 && each->id == id && flow_key_equal(&each->flow, &flow))
            return each;
        oldest = each->begun < oldest->begun ? each : oldest;
    }
    memset(oldest, 0, offsetof(struct unfinished, bytes));
    oldest->flow = flow;
    oldest->id = id;
    oldest->begun = ++reassembly->begun;
    return oldest;
}

bool reassembly_take(struct reassembly *reassembly, const uint8_t *packet, size_t length,
                     const struct headers *headers, struct iovec *whole)
{
    const struct fragment fragment = fragment_of(packet, headers);
    const uint8_t *bytes = packet + headers->transport_offset;
    const size_t count = length - headers->transport_offset;
    const size_t end = fragment.offset + count;
    if (end > IP_PACKET_MOST || (!fragment.is_last && count % BLOCK != 0))
        return false;
    if (fragment.offset == 0 && fragment.is_last) {
        *whole = (struct iovec){memcpy(reassembly->unbroken, bytes, count), count};
        return true;
    }
    struct unfinished *own = find(reassembly, headers->flow, fragment.id);
    memcpy(own->bytes + fragment.offset, bytes, count);
    for (size_t block = fragment.offset / BLOCK; block * BLOCK < end; block++)
        own->has_block[block] = true;
    while (own->blocks_had < G_N_ELEMENTS(own->has_block) && own->has_block[own->blocks_had])
        own->blocks_had++;
    own->length = fragment.is_last ? end : own->length;
    if (own->length == 0 || own->blocks_had * BLOCK < own->length)
        return false;
    own->begun = 0;
    *whole = (struct iovec){own->bytes, own->length};
    return true;
}
