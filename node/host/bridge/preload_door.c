/* Meets the sockets of preloaded programs, as common/preload/address_map.h lays them out. */
#include "node/host/bridge/doors.h"

#include "common/io.h"
#include "common/preload/address_map.h"
#include "node/host/bridge/preload_environment.h"
#include "node/host/bridge/real_socket.h"

#include <poll.h>
#include <stdalign.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define RESERVING_TRIES 8

struct preload_door {
    struct door base;
    struct door_setup setup;
    struct address_map *map;
    int map_file;
    int reservations[CARRIERS]; /* hold the near ports */
    int gates[CARRIERS];        /* at all far addresses */
    int bell;
    uint32_t drops;
    struct event on_bell;
    struct event on_datagrams;
    uint8_t payload[IP_PACKET_MOST];
};

static struct sockaddr_in socket_address_of(const struct place *place)
{
    union socket_address address;
    place_to_socket(place, AF_INET, &address);
    return address.ipv4;
}

static struct flow_key flow_between(const struct address_map *map, struct near_port port,
                                    const struct place *peer)
{
    const bool is_ipv6 = place_is_ipv6(peer);
    const size_t skipped = is_ipv6 ? 0 : 12;
    struct flow_key flow = {.source_port = port.number,
                            .destination_port = peer->port,
                            .version = is_ipv6 ? 6 : 4,
                            .protocol = port.carrier == CARRIER_TCP ? IPPROTO_TCP : IPPROTO_UDP};
    memcpy(flow.source, map->own.addresses[is_ipv6].s6_addr + skipped,
           sizeof flow.source - skipped);
    memcpy(flow.destination, peer->address.s6_addr + skipped, sizeof flow.source - skipped);
    return flow;
}

/* Where a flow's two ends really are. */
struct real_ends {
    struct port_state *state;
    struct sockaddr_in near;
    struct sockaddr_in far;
};

/* False unless a program has had the port, at an address that the peer can reach. */
static bool find_ends(struct address_map *map, const struct flow_key *flow, struct real_ends *ends)
{
    const enum carrier carrier = flow->protocol == IPPROTO_TCP ? CARRIER_TCP : CARRIER_UDP;
    const struct near_port port = address_map_receiver(
        map, (struct near_port){carrier, flow->version == 6, flow->source_port});
    struct place peer = place_of_ipv4(0, flow->destination_port);
    const size_t skipped = flow->version == 6 ? 0 : 12;
    memcpy(peer.address.s6_addr + skipped, flow->destination, sizeof flow->destination - skipped);
    const struct place near = address_map_near(map, port);
    struct place far;
    ends->state = address_map_state(map, port);
    if (!(ends->state->binding & BOUND_TO_OWN) || !address_map_far(map, carrier, &peer, &far))
        return false;
    ends->near = socket_address_of(&near);
    ends->far = socket_address_of(&far);
    return true;
}

/* As in RFC 5082: it then drops every packet that was sent with a usual time to live. */
static bool deafen(int fd)
{
    return real_socket_set(fd, IPPROTO_IP, IP_MINTTL, UINT8_MAX);
}

/* A `deaf` socket sends its SYN, and never hears the answer. */
static int connect_ends(const struct real_ends *ends, bool deaf)
{
    AUTO_CLOSE int fd = real_socket_open(AF_INET, SOCK_STREAM);
    if (!real_socket_set(fd, SOL_SOCKET, SO_REUSEPORT, 1) || (deaf && !deafen(fd)) ||
        bind(fd, (const struct sockaddr *)&ends->far, sizeof ends->far) < 0 ||
        (connect(fd, (const struct sockaddr *)&ends->near, sizeof ends->near) < 0 &&
         errno != EINPROGRESS))
        return -1;
    return io_steal(&fd);
}

static int pick_up(struct door *base, const struct flow_key *flow)
{
    struct real_ends ends;
    return find_ends(((struct preload_door *)base)->map, flow, &ends) ? connect_ends(&ends, false)
                                                                      : -1;
}

static int call(struct door *base, const struct flow_key *flow, unsigned attempt)
{
    return attempt == 0 ? pick_up(base, flow) : -1;
}

static bool send_datagram(const struct preload_door *door, struct real_ends *ends,
                          struct iovec payload)
{
    const int gate = door->gates[CARRIER_UDP];
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in_pktinfo))] = {0};
    memcpy(control, &(struct cmsghdr){CMSG_LEN(sizeof(struct in_pktinfo)), IPPROTO_IP, IP_PKTINFO},
           sizeof(struct cmsghdr));
    memcpy(control + CMSG_LEN(0), &(struct in_pktinfo){.ipi_spec_dst = ends->far.sin_addr},
           sizeof(struct in_pktinfo));
    sendmsg(gate,
            &(struct msghdr){&ends->near, sizeof ends->near, &payload, 1, control, sizeof control},
            0);
    /* On loopback, a refusal is back before the call returns. */
    if (real_socket_failure(gate) == 0)
        return true;
    while (recvmsg(gate, &(struct msghdr){0}, MSG_ERRQUEUE) >= 0)
        continue;
    return false;
}

static bool deliver(struct door *base, const struct flow_key *flow, struct iovec payload)
{
    const struct preload_door *door = (struct preload_door *)base;
    struct real_ends ends;
    return find_ends(door->map, flow, &ends) && send_datagram(door, &ends, payload);
}

static void turn_down(struct door *base, const struct flow_key *flow, int failure)
{
    const struct preload_door *door = (struct preload_door *)base;
    struct real_ends ends;
    if (!find_ends(door->map, flow, &ends) || ends.state->partner != ends.far.sin_addr.s_addr)
        return;
    const bool was_pending = atomic_exchange(&ends.state->failure, (uint8_t)failure) != 0;
    if (flow->protocol == IPPROTO_UDP) {
        if (!was_pending)
            send_datagram(door, &ends, (struct iovec){0});
        return;
    }
    /*
     * A reset that the program's socket believes, without its ever being connected: it takes the
     * first SYN, and answers the second with an ACK that this one's socket resets.
     */
    for (int deaf = 1; deaf >= 0; deaf--)
        io_close(&(int){connect_ends(&ends, deaf)});
}

static void on_bell(void *context)
{
    const struct preload_door *door = context;
    struct dialling dialling;
    for (int i = 0;
         i < DATAGRAM_BATCH && recv(door->bell, &dialling, sizeof dialling, 0) == sizeof dialling;
         i++) {
        const struct flow_key flow = flow_between(
            door->map, (struct near_port){CARRIER_TCP, .number = dialling.port}, &dialling.peer);
        if (flow.source_port != 0)
            bridge_dial(*door->setup.bridge, &flow, -1);
    }
}

static bool take_datagram(struct preload_door *door)
{
    union socket_address sender;
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct in_pktinfo))] = {0};
    struct iovec payload = {door->payload, sizeof door->payload};
    struct msghdr message = {&sender, sizeof sender, &payload, 1, control, sizeof control};
    const ssize_t length = recvmsg(door->gates[CARRIER_UDP], &message, 0);
    if (length < 0)
        return errno != EAGAIN ||
               recvmsg(door->gates[CARRIER_UDP], &(struct msghdr){0}, MSG_ERRQUEUE) >= 0;
    struct in_pktinfo info;
    memcpy(&info, control + CMSG_LEN(0), sizeof info);
    const struct place far = place_of_ipv4(ntohl(info.ipi_addr.s_addr), 0);
    struct place near;
    struct near_port port;
    struct place peer;
    if (place_from_socket(&sender.any, message.msg_namelen, &near) &&
        address_map_read_near(door->map, &near, &port) &&
        address_map_read_far(door->map, &far, &peer)) {
        const struct flow_key flow = flow_between(door->map, port, &peer);
        bridge_post(*door->setup.bridge, &flow, (struct iovec){door->payload, (size_t)length});
    }
    return true;
}

static void on_datagrams(void *context)
{
    struct preload_door *door = context;
    for (int i = 0; i < DATAGRAM_BATCH && take_datagram(door); i++)
        continue;
    real_socket_report_drops(door->gates[CARRIER_UDP], &door->drops, door->setup.link);
}

static bool is_listening(const struct door *base)
{
    return ((const struct preload_door *)base)->map->listeners > 0;
}

static void destroy(struct door *base)
{
    struct preload_door *door = (struct preload_door *)base;
    dispatcher_remove(door->setup.dispatcher, &door->on_bell);
    dispatcher_remove(door->setup.dispatcher, &door->on_datagrams);
    if (door->map != MAP_FAILED)
        munmap(door->map, sizeof *door->map);
    for (enum carrier carrier = 0; carrier < CARRIERS; carrier++) {
        io_close(&door->reservations[carrier]);
        io_close(&door->gates[carrier]);
    }
    io_close(&door->bell);
    io_close(&door->map_file);
    g_free(door);
}

/* To a free port, which it returns; or 0. */
static uint16_t bind_at(int fd, struct place place)
{
    place.port = 0;
    struct sockaddr_in address = socket_address_of(&place);
    if (bind(fd, (struct sockaddr *)&address, sizeof address) < 0 ||
        getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof address}) < 0)
        return 0;
    return ntohs(address.sin_port);
}

/* On loopback, a call that is taken is through by the time that connect returns. */
static bool leaves_calls_waiting(const struct address_map *map)
{
    const struct place place = place_of_ipv4(INADDR_LOOPBACK, map->far_ports[CARRIER_TCP]);
    const struct sockaddr_in gate = socket_address_of(&place);
    AUTO_CLOSE int probe = real_socket_open(AF_INET, SOCK_STREAM);
    if (connect(probe, (const struct sockaddr *)&gate, sizeof gate) < 0 && errno != EINPROGRESS)
        return false;
    errno = ENOTSUP;
    return poll(&(struct pollfd){probe, POLLOUT, 0}, 1, 0) == 0;
}

/* The gates need every far address, and so the wildcard. They heed nothing from elsewhere. */
static bool open_carrier(struct preload_door *door, enum carrier carrier)
{
    struct address_map *map = door->map;
    const int type = carrier == CARRIER_TCP ? SOCK_STREAM : SOCK_DGRAM;
    const int gate = door->gates[carrier] = real_socket_open(AF_INET, type);
    /* A real port also tells the carrier, so the two must differ. */
    for (int i = 0; i < RESERVING_TRIES &&
                    (i == 0 || map->near_ports[CARRIER_UDP] == map->near_ports[CARRIER_TCP]);
         i++) {
        io_close(&door->reservations[carrier]);
        door->reservations[carrier] = real_socket_open(AF_INET, type);
        map->near_ports[carrier] = bind_at(door->reservations[carrier],
                                           address_map_near(map, (struct near_port){carrier}));
    }
    map->far_ports[carrier] = bind_at(gate, place_of_ipv4(INADDR_ANY, 0));
    setsockopt(gate, SOL_SOCKET, SO_BINDTODEVICE, "lo", sizeof "lo");
    if (map->near_ports[carrier] == 0 || map->far_ports[carrier] == 0)
        return false;
    if (carrier == CARRIER_UDP)
        return real_socket_set(gate, IPPROTO_IP, IP_PKTINFO, 1) &&
               real_socket_set(gate, IPPROTO_IP, IP_RECVERR, 1);
    return real_socket_set(gate, SOL_SOCKET, SO_REUSEPORT, 1) && deafen(gate) &&
           listen(gate, 1) == 0 && leaves_calls_waiting(map);
}

static bool open_bell(struct preload_door *door)
{
    struct sockaddr_un *bell = &door->map->bell;
    g_autofree char *name = g_uuid_string_random();
    bell->sun_family = AF_UNIX;
    g_snprintf(bell->sun_path + 1, sizeof bell->sun_path - 1, "squall-%s", name);
    door->bell = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    return bind(door->bell, (struct sockaddr *)bell, sizeof *bell) == 0;
}

static struct host_entry entry_of(const struct host_plan *plan, enum side side)
{
    const struct host_address address = host_address_parse(&plan->addresses[side]);
    struct host_entry entry = {
        .addresses = {place_of_ipv4(ntohl(address.ipv4.s_addr), 0).address, address.ipv6}};
    g_strlcpy(entry.name, side_name(side), sizeof entry.name);
    return entry;
}

static bool furnish(struct preload_door *door, GError **error)
{
    const struct door_setup *setup = &door->setup;
    door->map_file = memfd_create("squall-bridge", MFD_CLOEXEC);
    if (ftruncate(door->map_file, sizeof *door->map) == 0)
        door->map =
            mmap(NULL, sizeof *door->map, PROT_READ | PROT_WRITE, MAP_SHARED, door->map_file, 0);
    if (door->map == MAP_FAILED)
        return fail_errno(error, "cannot make memory to share with the programs");
    door->map->size = sizeof *door->map;
    door->map->own = entry_of(setup->plan, setup->side);
    door->map->other = entry_of(setup->plan, side_opposite(setup->side));
    door->map->is_closed = !host_plan_has_hosts_beyond(setup->plan, side_opposite(setup->side));
    if (!open_carrier(door, CARRIER_TCP) || !open_carrier(door, CARRIER_UDP) || !open_bell(door))
        return fail_errno(
            error,
            "preloading needs sockets on 127.0.0.0/8, with IP_MINTTL (`squall proxy` does not)");
    return preload_environment_set(door->map, door->map_file, setup->plan->commands[setup->side],
                                   error);
}

struct door *preload_door_open(const struct door_setup *setup, GError **error)
{
    struct preload_door *door = g_new(struct preload_door, 1);
    *door = (struct preload_door){{call, pick_up, turn_down, deliver, is_listening, destroy},
                                  *setup,
                                  MAP_FAILED,
                                  -1,
                                  {-1, -1},
                                  {-1, -1},
                                  -1,
                                  .on_bell = event_make(on_bell, door, PRIORITY_CONTROL),
                                  .on_datagrams = event_make(on_datagrams, door, PRIORITY_CONTROL)};
    if (!furnish(door, error)) {
        destroy(&door->base);
        return NULL;
    }
    dispatcher_add_descriptor(setup->dispatcher, &door->on_bell, door->bell);
    dispatcher_add_descriptor(setup->dispatcher, &door->on_datagrams, door->gates[CARRIER_UDP]);
    return &door->base;
}
