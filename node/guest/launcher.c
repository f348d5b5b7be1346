#include "node/guest/launcher.h"

#include "common/guest_kernel.h"
#include "common/io.h"
#include "common/suspension.h"
#include "node/guest/channel.h"

#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/statvfs.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#define OPEN_FOLDERS_MOST 4
#define FOLDER_PREFIX "squall-guest-"

static const char *const socket_names[GUEST_SOCKETS] = {"clock", "path", "channel"};

/* Through the folder's descriptor, since a socket's path must be short. */
static bool listen_all(struct launcher *launcher, GError **error)
{
    AUTO_CLOSE int folder = open(launcher->folder, O_PATH | O_CLOEXEC);
    for (enum guest_socket each = 0; each < GUEST_SOCKETS; each++) {
        struct sockaddr_un address = {AF_UNIX};
        g_snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s", folder,
                   socket_names[each]);
        const int fd = launcher->listeners[each] = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (bind(fd, (struct sockaddr *)&address, sizeof address) < 0 || listen(fd, 1) < 0)
            return fail_errno(error, "cannot make a socket in %s", launcher->folder);
    }
    return true;
}

/* The guest's memory is a file, from which it runs its programs. */
static const char *memory_folder(int64_t size, GError **error)
{
    const char *const choices[] = {"/dev/shm", g_get_tmp_dir(), "/var/tmp"};
    for (size_t i = 0; i < G_N_ELEMENTS(choices); i++) {
        struct statvfs system;
        if (statvfs(choices[i], &system) == 0 && !(system.f_flag & ST_NOEXEC) &&
            system.f_bavail * system.f_frsize >= (uint64_t)size && access(choices[i], W_OK) == 0)
            return choices[i];
    }
    (void)fail_system(
        error,
        "no room for guest.memory in /dev/shm, $TMPDIR or /var/tmp, or they are mounted noexec");
    return NULL;
}

/* The kernel takes this line for randomness, so nothing in it may differ between two runs. */
static GStrv command_line(const struct launch_order *order, const char *program, const char *kernel)
{
    g_autofree char *options = g_strdup_printf(
        "mem=%" PRId64 "M squall.seed=%" PRId64 ",%s time-travel=ext:%s virtio_uml.device=%s:1 "
        "virtio_uml.device=%s:1 virtio_net.napi_tx=0 thash_entries=1024 uml_dir=. umid=guest "
        "rootfstype=hostfs "
        "rootflags=/ rw SQUALL_GUEST=1 con=null con0=null,fd:1 con1=fd:%d",
        order->general->guest.memory >> 20, order->general->seed, side_name(order->side),
        socket_names[SOCKET_CLOCK], socket_names[SOCKET_PATH_CARD],
        socket_names[SOCKET_CHANNEL_CARD], ALARM_FD);
    g_auto(GStrv) words = g_strsplit(options, " ", -1);
    g_autofree char *init = g_strdup_printf("init=\"%s\"", program);
    g_autoptr(GStrvBuilder) line = g_strv_builder_new();
    g_strv_builder_add_many(line, program, "--keep", kernel, init, NULL);
    for (char **word = words; *word; word++)
        g_strv_builder_add(line, *word);
    return g_strv_builder_end(line);
}

static bool spawn(struct launcher *launcher, const struct launch_order *order, char *const *words,
                  GError **error)
{
    const char *memory = memory_folder(order->general->guest.memory, error);
    if (!memory)
        return false;
    AUTO_CLOSE int console =
        open(order->console, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW, 0666);
    if (console < 0)
        return fail_errno(error, "cannot create %s", order->console);
    int lifeline[2] = {-1, -1};
    int alarm[2] = {-1, -1};
    const bool has_sockets = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, lifeline) == 0 &&
                             socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, alarm) == 0;
    launcher->lifeline = lifeline[0];
    launcher->alarm = alarm[0];
    g_autofree char *variable = g_strconcat("TMPDIR=", memory, NULL);
    g_autoptr(GError) cause = NULL;
    const bool has_started =
        has_sockets &&
        g_spawn_async_with_pipes_and_fds(
            launcher->folder, (const char *const *)words, (const char *[]){variable, NULL},
            G_SPAWN_DO_NOT_REAP_CHILD, NULL, NULL, -1, console, console,
            (int[]){lifeline[1], alarm[1]}, (int[]){LIFELINE_FD, ALARM_FD}, 2, &launcher->keeper,
            NULL, NULL, NULL, &cause);
    io_close(&lifeline[1]);
    io_close(&alarm[1]);
    return has_started || fail_system(error, "cannot start a guest: %s",
                                      cause ? cause->message : g_strerror(errno));
}

bool launcher_start(struct launcher *launcher, const struct launch_order *order, GError **error)
{
    *launcher = (struct launcher){NULL, {-1, -1, -1}, -1, -1};
    g_autofree char *kernel = guest_kernel_find(order->general, order->side, error);
    g_autofree char *program = io_find_private(GUEST_PROGRAM);
    if (!kernel)
        return false;
    if (!program)
        return fail_system(error,
                           "cannot find " GUEST_PROGRAM " beside squall-node or in " PKGLIBDIR);
    g_autofree char *pattern = g_canonicalize_filename(
        FOLDER_PREFIX "XXXXXX", *g_get_tmp_dir() == '/' ? g_get_tmp_dir() : "/tmp");
    if (!g_mkdtemp(pattern))
        return fail_errno(error, "cannot make a folder in %s", g_get_tmp_dir());
    launcher->folder = g_steal_pointer(&pattern);
    g_auto(GStrv) words = command_line(order, program, kernel);
    return listen_all(launcher, error) && spawn(launcher, order, words, error);
}

static int remove_entry(const char *path, const struct stat *status G_GNUC_UNUSED,
                        int kind G_GNUC_UNUSED, struct FTW *place G_GNUC_UNUSED)
{
    return remove(path);
}

void launcher_remove_folder(struct launcher *launcher)
{
    if (launcher->folder)
        nftw(launcher->folder, remove_entry, OPEN_FOLDERS_MOST, FTW_DEPTH | FTW_PHYS);
    g_clear_pointer(&launcher->folder, g_free);
}

void launcher_remove_current_folder(void)
{
    g_autofree char *folder = getcwd(NULL, 0);
    if (folder && g_str_has_prefix(strrchr(folder, '/') + 1, FOLDER_PREFIX))
        launcher_remove_folder(&(struct launcher){.folder = g_steal_pointer(&folder)});
}

void launcher_sound_alarm(const struct launcher *launcher)
{
    send(launcher->alarm, "!", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
    send(launcher->lifeline, "!", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
}

bool launcher_has_lost_keeper(const struct launcher *launcher)
{
    siginfo_t end = {0};
    return waitid(P_PID, (id_t)launcher->keeper, &end, WEXITED | WNOHANG | WNOWAIT) == 0 &&
           end.si_pid != 0 && end.si_code != CLD_EXITED;
}

void launcher_clear(struct launcher *launcher)
{
    io_close(&launcher->lifeline);
    if (launcher->keeper > 0)
        suspension_await_exit(launcher->keeper);
    io_close(&launcher->alarm);
    for (enum guest_socket each = 0; each < GUEST_SOCKETS; each++)
        io_close(&launcher->listeners[each]);
    launcher_remove_folder(launcher);
}
