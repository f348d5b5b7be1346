/*
 * How a preloaded program's emulated addresses stand on the machine's loopback. It lies in memory
 * that an end's keeper and all its programs share, and needs libc alone.
 *
 * A program's socket is a real one, of TCP or UDP. If it has the port P, it is bound to the *near*
 * address 127.64.P, or 127.65.P if it is for IPv6 only. Every endpoint beyond the link has a *far*
 * address in 127.128.0.0/14, where the bridge speaks for it. The real ports are the end's own, and
 * the same for all. So an address tells what it stands for, also after dup, fork and exec.
 */
#ifndef SQUALL_COMMON_PRELOAD_ADDRESS_MAP_H
#define SQUALL_COMMON_PRELOAD_ADDRESS_MAP_H

#include <netinet/in.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/un.h>

/* The path of the map, in a program's environment. */
#define ADDRESS_MAP_VARIABLE "SQUALL_BRIDGE"
#define PRELOAD_LIBRARY "libsquall-preload.so"
#define FAR_SLOTS ((uint32_t)1 << 18)

/* IPv4 is mapped into IPv6. The port is in the machine's byte order. */
struct place {
    struct in6_addr address;
    uint16_t port;
};

enum carrier {
    CARRIER_TCP,
    CARRIER_UDP,
    CARRIERS
};

/* One of an end's own ports. */
struct near_port {
    enum carrier carrier;
    bool is_ipv6; /* else for IPv4, or for both */
    uint16_t number;
};

enum binding {
    BOUND_TO_OWN = 1, /* the end's emulated address; with the next, to any */
    BOUND_TO_LOOPBACK = 2,
    BOUND_TO_ANY = BOUND_TO_OWN | BOUND_TO_LOOPBACK,
    BOUND_FOR_BOTH = 4, /* versions of IP */
    BOUND_WITH_V6ONLY = 8,
};

/* As of the latest socket that had the port, which may have been closed. */
struct port_state {
    _Atomic uint8_t binding;
    _Atomic uint8_t failure;  /* an errno from beyond the link, for that socket to report */
    _Atomic uint32_t partner; /* the real address that it is connected to, or 0 */
};

/* To the bridge: a socket has begun to connect. */
struct dialling {
    uint16_t port;
    struct place peer;
};

struct address_map {
    size_t size; /* so that another build's library can tell */
    struct host_entry {
        char name[8];
        struct in6_addr addresses[2]; /* IPv4, IPv6; all zero for none */
    } own, other;
    bool is_closed; /* no third host can be reached */
    uint16_t near_ports[CARRIERS];
    uint16_t far_ports[CARRIERS];
    struct sockaddr_un bell; /* takes each dialling */
    char library[4096];

    _Atomic uint32_t ports_given;
    _Atomic uint32_t listeners; /* that the other end could reach, so far */
    struct port_state ports[CARRIERS][2][UINT16_MAX + 1];
    struct far_slot {
        _Atomic uint32_t state;
        struct place place;
    } far[FAR_SLOTS];
};

union socket_address {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

static inline bool place_is_ipv6(const struct place *place)
{
    return !IN6_IS_ADDR_V4MAPPED(&place->address);
}

/* `address` is in the machine's byte order. */
struct place place_of_ipv4(uint32_t address, uint16_t port);
/* False unless it is a whole address of IPv4 or IPv6. */
bool place_from_socket(const struct sockaddr *address, socklen_t length, struct place *place);
/* Returns the length. */
socklen_t place_to_socket(const struct place *place, int family, union socket_address *address);

static inline struct port_state *address_map_state(struct address_map *map, struct near_port port)
{
    return &map->ports[port.carrier][port.is_ipv6][port.number];
}

/* From what is emulated to what is real. */

struct place address_map_near(const struct address_map *map, struct near_port port);
/* False once the map is full. */
bool address_map_far(struct address_map *map, enum carrier carrier, const struct place *emulated,
                     struct place *real);
/* Which port takes what is sent to this number by this version of IP. */
struct near_port address_map_receiver(struct address_map *map, struct near_port asked);

/* And back. False for an address that stands for no such thing. */

bool address_map_read_near(const struct address_map *map, const struct place *real,
                           struct near_port *port);
bool address_map_read_far(const struct address_map *map, const struct place *real,
                          struct place *emulated);

#endif
