#include "control/conduct/desk.h"

#include "common/io.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define SOCKET_NAME "control.sock"
#define REQUEST_SECONDS 1
#define ANSWER_SECONDS 10

/* By way of a descriptor, since a socket's path may be only 107 bytes long. */
static int open_socket(const char *folder, bool listens)
{
    AUTO_CLOSE int place = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    AUTO_CLOSE int fd =
        socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | (listens ? SOCK_NONBLOCK : 0), 0);
    struct sockaddr_un address = {AF_UNIX, ""};
    g_snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/" SOCKET_NAME, place);
    /* In someone else's folder, a link could lead to any of the user's sockets. */
    if (g_file_test(address.sun_path, G_FILE_TEST_IS_SYMLINK)) {
        errno = ELOOP;
        return -1;
    }
    const struct sockaddr *generic = (const struct sockaddr *)&address;
    bool opened = listens ? fchmod(fd, 0600) == 0 && bind(fd, generic, sizeof address) == 0 &&
                                listen(fd, SOMAXCONN) == 0
                          : connect(fd, generic, sizeof address) == 0;
    return opened ? io_steal(&fd) : -1;
}

static void limit_waits(int fd, time_t seconds)
{
    struct timeval limit = {.tv_sec = seconds};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
}

struct desk desk_open(const struct run_folder *folder)
{
    g_autofree char *listings = run_folder_state_path("running");
    g_autofree char *absolute = g_canonicalize_filename(folder->path, NULL);
    struct desk desk = {open_socket(folder->path, true),
                        g_build_filename(absolute, SOCKET_NAME, NULL),
                        g_build_filename(listings, json_text_at(folder->manifest, "id"), NULL)};
    g_mkdir_with_parents(listings, 0777);
    G_GNUC_UNUSED int ignored = symlink(absolute, desk.listing);
    return desk;
}

void desk_close(struct desk *desk)
{
    unlink(desk->listing);
    unlink(desk->path);
    io_close(&desk->fd);
    g_free(desk->listing);
    g_free(desk->path);
}

int desk_receive(const struct desk *desk, struct wire_frame *request)
{
    AUTO_CLOSE int fd = accept4(desk->fd, NULL, NULL, SOCK_CLOEXEC);
    limit_waits(fd, REQUEST_SECONDS);
    return wire_receive(fd, request, NULL) ? io_steal(&fd) : -1;
}

json_t *desk_ask(const char *folder, const char *type, json_t *fields, GError **error)
{
    g_autoptr(json_t) request = fields;
    AUTO_CLOSE int fd = open_socket(folder, false);
    if (fd < 0) {
        (void)(errno == EACCES ? fail_errno(error, "%s", folder)
                               : fail_system(error, "%s: this run is not going on", folder));
        return NULL;
    }
    limit_waits(fd, ANSWER_SECONDS);
    g_autofree struct wire_frame *frame = g_new0(struct wire_frame, 1);
    json_t *answer = NULL;
    if (!wire_send(fd, type, json_incref(request), NULL) || !wire_receive(fd, frame, NULL) ||
        !frame->message)
        (void)fail_system(error, "%s: the run has ended, or does not answer", folder);
    else if (wire_check_failure(frame, error))
        answer = json_incref(frame->message);
    if (answer && strcmp(type, "stop") == 0)
        wire_receive(fd, frame, NULL);
    wire_frame_clear(frame);
    json_object_del(answer, "type");
    return answer;
}

static gint by_text(gconstpointer a, gconstpointer b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

GPtrArray *desk_list_runs(void)
{
    GPtrArray *folders = g_ptr_array_new_with_free_func(g_free);
    g_autofree char *listings = run_folder_state_path("running");
    g_autoptr(GDir) entries = g_dir_open(listings, 0, NULL);
    for (const char *name; entries && (name = g_dir_read_name(entries));) {
        g_autofree char *listing = g_build_filename(listings, name, NULL);
        g_autofree char *folder = g_file_read_link(listing, NULL);
        AUTO_CLOSE int fd = folder ? open_socket(folder, false) : -1;
        if (fd >= 0)
            g_ptr_array_add(folders, g_steal_pointer(&folder));
        else
            unlink(listing); /* of a controller that was killed */
    }
    g_ptr_array_sort(folders, by_text);
    return folders;
}

char *desk_find_run(const char *name, GError **error)
{
    if (name)
        return run_folder_find(name, error);
    g_autoptr(GPtrArray) folders = desk_list_runs();
    if (folders->len == 1)
        return g_ptr_array_steal_index(folders, 0);
    (void)fail_input(error, "%u runs are going on; name one that `squall status` lists",
                     folders->len);
    return NULL;
}
