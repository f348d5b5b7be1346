/* The names `client` and `server`, and the list of interfaces. */
#include "preload/translate.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>

static const struct host_entry *host_named(const char *name)
{
    const struct address_map *map = library_map();
    if (name && strcasecmp(name, map->own.name) == 0)
        return &map->own;
    return name && strcasecmp(name, map->other.name) == 0 ? &map->other : NULL;
}

static const struct host_entry *host_at(const struct in6_addr *address)
{
    const struct address_map *map = library_map();
    const bool is_ipv6 = !IN6_IS_ADDR_V4MAPPED(address);
    if (IN6_IS_ADDR_UNSPECIFIED(address))
        return NULL;
    if (IN6_ARE_ADDR_EQUAL(address, &map->own.addresses[is_ipv6]))
        return &map->own;
    return IN6_ARE_ADDR_EQUAL(address, &map->other.addresses[is_ipv6]) ? &map->other : NULL;
}

/* libc reads the result without asking anyone. NULL if the host has no such address. */
static const char *numeral_of(const struct host_entry *host, int family,
                              char text[INET6_ADDRSTRLEN])
{
    const struct in6_addr *address = &host->addresses[family == AF_INET6];
    return IN6_IS_ADDR_UNSPECIFIED(address)
               ? NULL
               : inet_ntop(family, address->s6_addr + (family == AF_INET ? 12 : 0), text,
                           INET6_ADDRSTRLEN);
}

WRAPPER int getaddrinfo(const char *restrict name, const char *restrict service,
                        const struct addrinfo *restrict req, struct addrinfo **restrict pai)
{
    const struct host_entry *host = req && req->ai_flags & AI_NUMERICHOST ? NULL : host_named(name);
    struct addrinfo hints = req ? *req : (struct addrinfo){.ai_flags = AI_V4MAPPED};
    /* The machine's addresses are not the end's. */
    hints.ai_flags &= ~AI_ADDRCONFIG;
    if (!host)
        return REAL(getaddrinfo)(name, service, &hints, pai);
    struct addrinfo **tail = pai;
    int failure = EAI_NONAME;
    *pai = NULL;
    for (const int *family = (const int[]){AF_INET, AF_INET6, 0}; *family; family++) {
        char text[INET6_ADDRSTRLEN];
        if ((hints.ai_family == AF_UNSPEC || hints.ai_family == *family) &&
            numeral_of(host, *family, text))
            failure = REAL(getaddrinfo)(text, service, &hints, tail);
        while (*tail)
            tail = &(*tail)->ai_next;
    }
    if (*pai && (*pai)->ai_canonname) {
        free((*pai)->ai_canonname);
        (*pai)->ai_canonname = strdup(host->name);
    }
    return *pai ? 0 : failure;
}

WRAPPER int getnameinfo(const struct sockaddr *restrict sa, socklen_t salen, char *restrict host,
                        socklen_t hostlen, char *restrict serv, socklen_t servlen, int flags)
{
    struct place place;
    const struct host_entry *entry =
        host && hostlen > 0 && !(flags & NI_NUMERICHOST) && place_from_socket(sa, salen, &place)
            ? host_at(&place.address)
            : NULL;
    if (!entry)
        return REAL(getnameinfo)(sa, salen, host, hostlen, serv, servlen, flags);
    if (strlen(entry->name) >= hostlen)
        return EAI_OVERFLOW;
    memcpy(host, entry->name, strlen(entry->name) + 1);
    return serv ? REAL(getnameinfo)(sa, salen, NULL, 0, serv, servlen, flags & ~NI_NAMEREQD) : 0;
}

WRAPPER int gethostbyname2_r(const char *restrict name, int af, struct hostent *restrict result_buf,
                             char *restrict buf, size_t buflen, struct hostent **restrict result,
                             int *restrict h_errnop)
{
    char text[INET6_ADDRSTRLEN];
    const struct host_entry *host = host_named(name);
    const char *numeral = host ? numeral_of(host, af, text) : NULL;
    const int failure = REAL(gethostbyname2_r)(numeral ? numeral : name, af, result_buf, buf,
                                               buflen, result, h_errnop);
    /* A numeral is no shorter than either name. */
    if (numeral && *result && strlen(numeral) >= strlen(host->name))
        memcpy((*result)->h_name, host->name, strlen(host->name) + 1);
    return failure;
}

WRAPPER int gethostbyname_r(const char *restrict name, struct hostent *restrict result_buf,
                            char *restrict buf, size_t buflen, struct hostent **restrict result,
                            int *restrict h_errnop)
{
    return gethostbyname2_r(name, AF_INET, result_buf, buf, buflen, result, h_errnop);
}

WRAPPER struct hostent *gethostbyname2(const char *name, int af)
{
    static struct hostent entry;
    static char *room[32];
    struct hostent *found;
    if (!host_named(name))
        return REAL(gethostbyname2)(name, af);
    gethostbyname2_r(name, af, &entry, (char *)room, sizeof room, &found, &h_errno);
    return found;
}

WRAPPER struct hostent *gethostbyname(const char *name)
{
    return gethostbyname2(name, AF_INET);
}

static const struct host_entry *host_with(const void *address, socklen_t length)
{
    struct in6_addr whole = place_of_ipv4(0, 0).address;
    if (length != sizeof whole && length != sizeof(struct in_addr))
        return NULL;
    memcpy(whole.s6_addr + sizeof whole - length, address, length);
    return host_at(&whole);
}

WRAPPER int gethostbyaddr_r(const void *restrict addr, socklen_t len, int type,
                            struct hostent *restrict result_buf, char *restrict buf, size_t buflen,
                            struct hostent **restrict result, int *restrict h_errnop)
{
    const struct host_entry *host = host_with(addr, len);
    return host ? gethostbyname2_r(host->name, type, result_buf, buf, buflen, result, h_errnop)
                : REAL(gethostbyaddr_r)(addr, len, type, result_buf, buf, buflen, result, h_errnop);
}

WRAPPER struct hostent *gethostbyaddr(const void *addr, socklen_t len, int type)
{
    const struct host_entry *host = host_with(addr, len);
    return host ? gethostbyname2(host->name, type) : REAL(gethostbyaddr)(addr, len, type);
}

/* In one block, as freeifaddrs expects. */
WRAPPER int getifaddrs(struct ifaddrs **ifap)
{
    struct interface {
        struct ifaddrs entry;
        union socket_address address;
        union socket_address mask;
        char name[IF_NAMESIZE];
    } *list = calloc(4, sizeof *list);
    if (!list)
        return -1;
    struct ifaddrs **tail = ifap;
    for (int i = 0; i < 4; i++) {
        const bool is_loopback = i % 2 == 0;
        const bool is_ipv6 = i / 2;
        const int family = is_ipv6 ? AF_INET6 : AF_INET;
        const struct place place = {is_loopback ? address_of_loopback(is_ipv6)
                                                : library_map()->own.addresses[is_ipv6]};
        struct place mask = place_of_ipv4(IN_CLASSA_NET, 0);
        if (IN6_IS_ADDR_UNSPECIFIED(&place.address))
            continue;
        if (is_ipv6 || !is_loopback)
            memset(&mask.address, 0xff, sizeof mask.address);
        struct interface *own = &list[i];
        *own =
            is_loopback ? (struct interface){.name = "lo"} : (struct interface){.name = "squall0"};
        own->entry = (struct ifaddrs){
            NULL, own->name, IFF_UP | IFF_RUNNING | (is_loopback ? IFF_LOOPBACK : IFF_POINTOPOINT),
            &own->address.any, &own->mask.any};
        place_to_socket(&place, family, &own->address);
        place_to_socket(&mask, family, &own->mask);
        *tail = &own->entry;
        tail = &own->entry.ifa_next;
    }
    return 0;
}
