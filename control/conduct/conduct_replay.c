/* A thread feeds the arrivals to the nodes where they enter, while this one watches all nodes. */
#include "control/conduct/conduct.h"

#include "control/conduct/wind_down.h"

#include <poll.h>
#include <sys/socket.h>

struct feeder {
    const struct crew *crew;
    struct arrivals *arrivals;
    GError *error;
};

/* A worker takes that as the end, and still reports. It also frees a feeder that is blocked. */
static void stop_talking(const struct crew *crew)
{
    for (size_t i = 0; i < crew->count; i++)
        shutdown(crew->members[i].client->fd, SHUT_WR);
}

static gpointer feed(gpointer context)
{
    struct feeder *feeder = context;
    const int fds[] = {crew_member_at(feeder->crew, SIDE_CLIENT)->client->fd,
                       crew_member_at(feeder->crew, SIDE_SERVER)->client->fd};
    const size_t count = fds[0] == fds[1] ? 1 : 2;
    if (!arrivals_send(feeder->arrivals, fds, count, &feeder->error))
        stop_talking(feeder->crew);
    for (size_t i = 0; i < count && !feeder->error; i++)
        wire_send(fds[i], "end", NULL, NULL);
    return NULL;
}

bool conduct_replay(struct crew *crew, struct arrivals *arrivals, GError **error)
{
    struct feeder feeder = {crew, arrivals, NULL};
    GThread *thread = g_thread_new("feeder", feed, &feeder);
    struct wind_down ending = wind_down_make(crew);
    g_autofree struct pollfd *waits = g_new(struct pollfd, crew->count);
    while (!wind_down_proceed(&ending)) {
        for (size_t i = 0; i < crew->count; i++)
            waits[i] = (struct pollfd){crew->members[i].is_gone ? -1 : crew->members[i].client->fd,
                                       POLLIN, 0};
        poll(waits, crew->count, SUSPENSION_INTERVAL / MILLISECOND);
        for (size_t i = 0; i < crew->count; i++) {
            node_client_watch(crew->members[i].client);
            if (waits[i].revents)
                wind_down_receive(&ending, &crew->members[i]);
        }
        if (wind_down_is_abort(&ending))
            stop_talking(crew);
    }
    g_thread_join(thread);
    wind_down_clear(&ending);
    if (feeder.error) {
        g_propagate_error(error, feeder.error);
        return false;
    }
    g_autoptr(GPtrArray) notes = arrivals_notes(arrivals);
    for (guint i = 0; i < notes->len; i++)
        crew_note(crew, g_ptr_array_index(notes, i));
    return true;
}
