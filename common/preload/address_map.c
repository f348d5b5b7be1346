#include "common/preload/address_map.h"

#include <sched.h>
#include <string.h>

#define NEAR_NETWORK 0x7f400000U
#define NEAR_IPV6_BIT 0x10000U
#define FAR_NETWORK 0x7f800000U
#define PROBES_MOST 1024
/* For a slot's writer, who may have been killed. */
#define YIELDS_MOST 1000

enum slot_state {
    SLOT_FREE,
    SLOT_CLAIMED,
    SLOT_WRITTEN,
};

struct place place_of_ipv4(uint32_t address, uint16_t port)
{
    return (struct place){{.s6_addr32 = {0, 0, htonl(0xffff), htonl(address)}}, port};
}

bool place_from_socket(const struct sockaddr *address, socklen_t length, struct place *place)
{
    union socket_address copy = {.ipv6 = {0}};
    if (!address || length < sizeof copy.ipv4)
        return false;
    memcpy(&copy, address, length < sizeof copy ? length : sizeof copy);
    if (copy.any.sa_family == AF_INET)
        *place = place_of_ipv4(ntohl(copy.ipv4.sin_addr.s_addr), ntohs(copy.ipv4.sin_port));
    else
        *place = (struct place){copy.ipv6.sin6_addr, ntohs(copy.ipv6.sin6_port)};
    return copy.any.sa_family == AF_INET ||
           (copy.any.sa_family == AF_INET6 &&
            length >= offsetof(struct sockaddr_in6, sin6_scope_id));
}

socklen_t place_to_socket(const struct place *place, int family, union socket_address *address)
{
    if (family == AF_INET6) {
        address->ipv6 = (struct sockaddr_in6){AF_INET6, htons(place->port), 0, place->address, 0};
        return sizeof address->ipv6;
    }
    address->ipv4 =
        (struct sockaddr_in){AF_INET, htons(place->port), {place->address.s6_addr32[3]}};
    return sizeof address->ipv4;
}

struct place address_map_near(const struct address_map *map, struct near_port port)
{
    return place_of_ipv4(NEAR_NETWORK | (port.is_ipv6 ? NEAR_IPV6_BIT : 0) | port.number,
                         map->near_ports[port.carrier]);
}

static uint32_t hash_of(const struct place *place)
{
    uint32_t hash = 0;
    for (size_t i = 0; i < 4; i++)
        hash = (hash ^ hash >> 15 ^ place->address.s6_addr32[i]) * 0x9e3779b1U;
    return (hash ^ hash >> 15 ^ place->port) * 0x9e3779b1U >> 14;
}

/* Returns whether the slot is now this place's. A slot is never given back. */
static bool claim(struct far_slot *slot, const struct place *place)
{
    uint32_t state = slot->state;
    if (state == SLOT_FREE && atomic_compare_exchange_strong(&slot->state, &state, SLOT_CLAIMED)) {
        slot->place = *place;
        slot->state = SLOT_WRITTEN;
    }
    for (int i = 0; i < YIELDS_MOST && slot->state != SLOT_WRITTEN; i++)
        sched_yield();
    return slot->state == SLOT_WRITTEN && slot->place.port == place->port &&
           IN6_ARE_ADDR_EQUAL(&slot->place.address, &place->address);
}

bool address_map_far(struct address_map *map, enum carrier carrier, const struct place *emulated,
                     struct place *real)
{
    const uint32_t hash = hash_of(emulated);
    for (uint32_t probe = 0; probe < PROBES_MOST; probe++) {
        const uint32_t slot = (hash + probe) % FAR_SLOTS;
        if (claim(&map->far[slot], emulated)) {
            *real = place_of_ipv4(FAR_NETWORK | slot, map->far_ports[carrier]);
            return true;
        }
    }
    return false;
}

struct near_port address_map_receiver(struct address_map *map, struct near_port asked)
{
    const struct near_port shared = {asked.carrier, false, asked.number};
    const bool falls_to_shared = asked.is_ipv6 && address_map_state(map, asked)->binding == 0 &&
                                 address_map_state(map, shared)->binding & BOUND_FOR_BOTH;
    return falls_to_shared ? shared : asked;
}

bool address_map_read_near(const struct address_map *map, const struct place *real,
                           struct near_port *port)
{
    const uint32_t offset = ntohl(real->address.s6_addr32[3]) - NEAR_NETWORK;
    *port =
        (struct near_port){real->port == map->near_ports[CARRIER_TCP] ? CARRIER_TCP : CARRIER_UDP,
                           offset & NEAR_IPV6_BIT, (uint16_t)offset};
    return !place_is_ipv6(real) && offset < 2 * NEAR_IPV6_BIT &&
           real->port == map->near_ports[port->carrier];
}

bool address_map_read_far(const struct address_map *map, const struct place *real,
                          struct place *emulated)
{
    const uint32_t slot = ntohl(real->address.s6_addr32[3]) - FAR_NETWORK;
    if (place_is_ipv6(real) || slot >= FAR_SLOTS || map->far[slot].state != SLOT_WRITTEN)
        return false;
    *emulated = map->far[slot].place;
    return true;
}
