#include "common/remote/endpoint.h"

#include "common/io.h"
#include "common/remote/deadline.h"
#include "common/remote/thread.h"

#define LISTEN_LOOKUP_PATIENCE (30 * SECOND)
#define MAPPED_PREFIX "::ffff:"

/* getaddrinfo has no time limit, so it runs in a thread that may outlive the one who asked. */
struct lookup {
    char *host;
    char *service;
    struct addrinfo *found;
    int status;
    GAsyncQueue *done;
};

static void lookup_clear(void *data)
{
    struct lookup *lookup = data;
    g_free(lookup->host);
    g_free(lookup->service);
    g_clear_pointer(&lookup->found, freeaddrinfo);
    g_async_queue_unref(lookup->done);
}

static void lookup_release(struct lookup *lookup)
{
    g_atomic_rc_box_release_full(lookup, lookup_clear);
}

typedef struct lookup Lookup;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Lookup, lookup_release)

static void *look_up(void *data)
{
    g_autoptr(Lookup) lookup = data;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    lookup->status = getaddrinfo(lookup->host, lookup->service, &hints, &lookup->found);
    g_async_queue_push(lookup->done, lookup);
    return NULL;
}

static bool await_lookup(struct lookup *lookup, nanos patience, GError **error)
{
    pthread_t thread;
    if (!thread_start(&thread, look_up, g_atomic_rc_box_acquire(lookup), error)) {
        lookup_release(lookup);
        return false;
    }
    if (!g_async_queue_timeout_pop(lookup->done, (guint64)(patience / MICROSECOND))) {
        pthread_detach(thread);
        return fail_system(error, "cannot look up %s: no name server answers", lookup->host);
    }
    pthread_join(thread, NULL);
    return lookup->status == 0 ||
           fail_system(error, "cannot look up %s: %s", lookup->host, gai_strerror(lookup->status));
}

static struct lookup *resolve(const char *text, nanos patience, GError **error)
{
    g_autoptr(Lookup) lookup = g_atomic_rc_box_new0(struct lookup);
    lookup->done = g_async_queue_new();
    uint16_t port = 0;
    if (!endpoint_parse(text, &lookup->host, &port, error))
        return NULL;
    lookup->service = g_strdup_printf("%u", port);
    return await_lookup(lookup, patience, error) ? g_steal_pointer(&lookup) : NULL;
}

struct addrinfo *endpoint_resolve(const char *text, GError **error)
{
    g_autoptr(Lookup) lookup = resolve(text, LISTEN_LOOKUP_PATIENCE, error);
    return lookup ? g_steal_pointer(&lookup->found) : NULL;
}

bool endpoint_parse(const char *text, char **host, uint16_t *port, GError **error)
{
    const char *colon = strrchr(text, ':');
    size_t length = colon ? (size_t)(colon - text) : 0;
    bool bracketed = length > 2 && text[0] == '[' && colon[-1] == ']';
    g_autofree char *name = bracketed ? g_strndup(text + 1, length - 2) : g_strndup(text, length);
    guint64 number = 0;
    if (length == 0 || strpbrk(name, bracketed ? "[] " : "[]: ") ||
        !g_ascii_string_to_unsigned(colon + 1, 10, 0, UINT16_MAX, &number, NULL))
        return fail_input(error, "\"%s\" is not ADDR:PORT, such as lab1:7400 or [fd00::1]:7400",
                          text);
    *host = g_steal_pointer(&name);
    *port = (uint16_t)number;
    return true;
}

static int open_socket(const struct addrinfo *address)
{
    return socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static int connect_by(const struct addrinfo *address, nanos deadline)
{
    AUTO_CLOSE int fd = open_socket(address);
    if (fd < 0 || (connect(fd, address->ai_addr, address->ai_addrlen) < 0 && errno != EINPROGRESS))
        return -1;
    int failure = ETIMEDOUT;
    if (ready_by(fd, POLLOUT, deadline))
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof failure});
    errno = failure;
    return failure == 0 ? io_steal(&fd) : -1;
}

int endpoint_connect(const char *text, nanos patience, GError **error)
{
    nanos deadline = clock_now() + patience;
    g_autoptr(Lookup) lookup = resolve(text, patience, error);
    if (!lookup)
        return -1;
    for (const struct addrinfo *address = lookup->found; address; address = address->ai_next) {
        /* An address that swallows packets must leave time for the next. */
        nanos now = clock_now();
        int fd = connect_by(address, address->ai_next ? now + (deadline - now) / 2 : deadline);
        if (fd >= 0)
            return fd;
    }
    if (errno == ECONNREFUSED)
        (void)fail_system(error, "nothing listens at %s; is squall-node started there?", text);
    else
        (void)fail_errno(error, "cannot reach %s", text);
    return -1;
}

int endpoint_listen(const char *text, GError **error)
{
    g_autoptr(Lookup) lookup = resolve(text, LISTEN_LOOKUP_PATIENCE, error);
    if (!lookup)
        return -1;
    for (const struct addrinfo *address = lookup->found; address; address = address->ai_next) {
        AUTO_CLOSE int fd = open_socket(address);
        if (fd < 0)
            continue;
        setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
        if (address->ai_family == AF_INET6)
            setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
        if (bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0)
            return io_steal(&fd);
    }
    (void)fail_errno(error, "cannot listen on %s", text);
    return -1;
}

static struct endpoint describe(int socket, bool peer)
{
    struct endpoint endpoint = {"", 0};
    struct sockaddr_storage storage;
    struct sockaddr *address = (struct sockaddr *)&storage;
    socklen_t length = sizeof storage;
    char host[sizeof endpoint.host];
    char service[NI_MAXSERV];
    if ((peer ? getpeername(socket, address, &length) : getsockname(socket, address, &length)) ||
        getnameinfo(address, length, host, sizeof host, service, sizeof service,
                    NI_NUMERICHOST | NI_NUMERICSERV))
        return endpoint;
    bool mapped = g_str_has_prefix(host, MAPPED_PREFIX) && strchr(host, '.');
    g_strlcpy(endpoint.host, host + (mapped ? strlen(MAPPED_PREFIX) : 0), sizeof endpoint.host);
    endpoint.port = (uint16_t)g_ascii_strtoull(service, NULL, 10);
    return endpoint;
}

struct endpoint endpoint_local(int socket)
{
    return describe(socket, false);
}

struct endpoint endpoint_peer(int socket)
{
    return describe(socket, true);
}

char *endpoint_format(const struct endpoint *endpoint)
{
    return g_strdup_printf(strchr(endpoint->host, ':') ? "[%s]:%u" : "%s:%u", endpoint->host,
                           endpoint->port);
}
