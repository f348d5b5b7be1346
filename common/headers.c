#include "common/headers.h"

#include "common/bytes.h"

#include <netinet/in.h>
#include <stdbool.h>
#include <string.h>

struct view {
    const uint8_t *bytes;
    size_t length;
};

/* The only way to a packet's bytes: NULL unless `count` of them stand at `offset`. */
static const uint8_t *view_get(struct view view, size_t offset, size_t count)
{
    return offset <= view.length && count <= view.length - offset ? view.bytes + offset : NULL;
}

/* Each returns whether a transport header follows. */
static bool parse_ipv4(struct view view, struct headers *headers)
{
    const uint8_t *ip = view_get(view, 0, IPV4_HEADER_SIZE);
    size_t size = ip ? (size_t)(ip[0] & 0x0f) * 4 : 0;
    if (size < IPV4_HEADER_SIZE || !view_get(view, 0, size))
        return false;
    headers->flow.version = 4;
    headers->flow.protocol = ip[9];
    headers->traffic_class = ip[1];
    memcpy(headers->flow.source, ip + 12, 4);
    memcpy(headers->flow.destination, ip + 16, 4);
    headers->transport_offset = (uint16_t)size;
    return (load_be16(ip + 6) & 0x1fff) == 0;
}

static bool is_extension(uint8_t protocol)
{
    return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
           protocol == IPPROTO_FRAGMENT || protocol == IPPROTO_DSTOPTS;
}

static bool parse_ipv6(struct view view, struct headers *headers)
{
    const uint8_t *ip = view_get(view, 0, IPV6_HEADER_SIZE);
    if (!ip)
        return false;
    headers->flow.version = 6;
    headers->flow.protocol = ip[6];
    headers->traffic_class = (uint8_t)(load_be16(ip) >> 4);
    memcpy(headers->flow.source, ip + 8, 16);
    memcpy(headers->flow.destination, ip + 24, 16);
    headers->transport_offset = IPV6_HEADER_SIZE;
    while (is_extension(headers->flow.protocol)) {
        bool fragment = headers->flow.protocol == IPPROTO_FRAGMENT;
        const uint8_t *extension = view_get(view, headers->transport_offset, 8);
        size_t size = extension && !fragment ? ((size_t)extension[1] + 1) * 8 : 8;
        if (!extension || !view_get(view, headers->transport_offset, size))
            return false;
        headers->flow.protocol = extension[0];
        headers->transport_offset = (uint16_t)(headers->transport_offset + size);
        if (fragment && load_be16(extension + 2) >> 3 != 0)
            return false;
    }
    return true;
}

static void parse_transport(struct view view, struct headers *headers)
{
    bool tcp = headers->flow.protocol == IPPROTO_TCP;
    if (!tcp && headers->flow.protocol != IPPROTO_UDP)
        return;
    size_t least = tcp ? TCP_HEADER_SIZE : UDP_HEADER_SIZE;
    const uint8_t *header = view_get(view, headers->transport_offset, least);
    size_t size = header && tcp ? (size_t)(header[12] >> 4) * 4 : least;
    if (!header || size < least || !view_get(view, headers->transport_offset, size))
        return;
    headers->flow.source_port = load_be16(header);
    headers->flow.destination_port = load_be16(header + 2);
    headers->payload_offset = (uint16_t)(headers->transport_offset + size);
    if (tcp) {
        headers->sequence = load_be32(header + 4);
        headers->acknowledgement = load_be32(header + 8);
        headers->tcp_flags = header[13];
    }
}

void headers_parse(const uint8_t *bytes, size_t length, struct headers *headers)
{
    struct view view = {bytes, length < IP_PACKET_MOST ? length : IP_PACKET_MOST};
    memset(headers, 0, sizeof *headers);
    int version = length > 0 ? bytes[0] >> 4 : 0;
    bool has_transport =
        (version == 4 && parse_ipv4(view, headers)) || (version == 6 && parse_ipv6(view, headers));
    headers->payload_offset = headers->transport_offset;
    if (has_transport)
        parse_transport(view, headers);
}

struct flow_key flow_key_reverse(const struct flow_key *key)
{
    struct flow_key reverse = *key;
    memcpy(reverse.source, key->destination, sizeof reverse.source);
    memcpy(reverse.destination, key->source, sizeof reverse.destination);
    reverse.source_port = key->destination_port;
    reverse.destination_port = key->source_port;
    return reverse;
}

int flow_key_equal(const void *one, const void *other)
{
    return memcmp(one, other, sizeof(struct flow_key)) == 0;
}

unsigned flow_key_hash(const void *flow)
{
    const struct flow_key *key = flow;
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = (uint64_t)key->source_port << 24 | (uint64_t)key->destination_port << 8;
    hash = (hash | key->protocol) * odd;
    for (size_t at = 0; at < sizeof key->source; at += 8) {
        hash = (hash ^ hash >> 32 ^ load_le64(key->source + at)) * odd;
        hash = (hash ^ hash >> 32 ^ load_le64(key->destination + at)) * odd;
    }
    return (uint32_t)(hash >> 32);
}
