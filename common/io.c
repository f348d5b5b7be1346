#include "common/io.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

size_t io_write_all(int fd, const void *data, size_t length)
{
    size_t done = 0;
    while (done < length) {
        ssize_t count = write(fd, (const char *)data + done, length - done);
        if (count > 0)
            done += (size_t)count;
        else if (count == 0 || errno != EINTR)
            break;
    }
    return done;
}

bool io_send_all(int socket, const void *data, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t count = send(socket, (const char *)data + done, length - done, MSG_NOSIGNAL);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool io_read_all(int fd, void *data, size_t length)
{
    size_t done = 0;
    while (done < length) {
        errno = 0;
        ssize_t count = read(fd, (char *)data + done, length - done);
        if (count > 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool io_write_text(const char *path, const char *text)
{
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CLOEXEC);
    size_t length = strlen(text);
    return fd >= 0 && io_write_all(fd, text, length) == length;
}

static char *own_folder(void)
{
    g_autofree char *self = g_file_read_link("/proc/self/exe", NULL);
    return g_path_get_dirname(self ? self : "/");
}

char *io_find_program(const char *name)
{
    g_autofree char *folder = own_folder();
    g_autofree char *sibling = g_build_filename(folder, name, NULL);
    return access(sibling, X_OK) == 0 ? g_steal_pointer(&sibling) : g_find_program_in_path(name);
}

char *io_find_private(const char *name)
{
    static const char *const places[] = {".", "../lib/squall", PKGLIBDIR};
    g_autofree char *own = own_folder();
    for (size_t i = 0; i < G_N_ELEMENTS(places); i++) {
        g_autofree char *folder = g_canonicalize_filename(places[i], own);
        g_autofree char *path = g_build_filename(folder, name, NULL);
        if (access(path, R_OK) == 0)
            return g_steal_pointer(&path);
    }
    return NULL;
}

void io_continue_child(int process)
{
    siginfo_t info = {0};
    if (waitid(P_PID, (id_t)process, &info, WSTOPPED | WNOHANG | WNOWAIT) == 0 && info.si_pid != 0)
        kill(process, SIGCONT);
}

void io_close(int *fd)
{
    int saved = errno;
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
    errno = saved;
}
