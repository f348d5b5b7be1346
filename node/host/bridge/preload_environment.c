#include "node/host/bridge/preload_environment.h"

#include "common/io.h"
#include "common/preload/reach.h"
#include "node/host/program.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

static char *find_library(GError **error)
{
    char *path = io_find_private(PRELOAD_LIBRARY);
    if (!path)
        (void)fail_system(error,
                          "cannot find " PRELOAD_LIBRARY " beside squall-node or in " PKGLIBDIR);
    return path;
}

static char *path_of_descriptor(int fd)
{
    /* The number that /proc knows us by, which may belong to an outer namespace. */
    g_autofree char *self = g_file_read_link("/proc/self", NULL);
    return g_strdup_printf("/proc/%s/fd/%d", self ? self : "self", fd);
}

bool preload_environment_set(struct address_map *map, int map_file, char *const *command,
                             GError **error)
{
    char found[PATH_MAX];
    const char *program = command && command[0] ? command[0] : "/bin/sh";
    const char *obstacle = preload_find_program(program, found) ? preload_obstacle(found) : NULL;
    if (obstacle)
        return fail_input(error, "preloading cannot reach %s: %s; " PRELOAD_REMEDY, program,
                          obstacle);
    g_autofree char *library = find_library(error);
    if (!library)
        return false;
    /* LD_PRELOAD has no quoting. The descriptor stays open for the keeper's life. */
    g_autofree char *alias =
        strpbrk(library, " :$") ? path_of_descriptor(open(library, O_RDONLY | O_CLOEXEC)) : NULL;
    g_strlcpy(map->library, alias ? alias : library, sizeof map->library);
    const char *others = g_getenv("LD_PRELOAD");
    g_autofree char *preload =
        others && *others ? g_strconcat(others, ":", map->library, NULL) : g_strdup(map->library);
    g_autofree char *map_path = path_of_descriptor(map_file);
    g_setenv("LD_PRELOAD", preload, TRUE);
    g_setenv(ADDRESS_MAP_VARIABLE, map_path, TRUE);
    /* A program could connect through it unseen. Without it, they use the ordinary calls. */
    if (program_withhold_call(SYS_io_uring_setup))
        return true;
    const bool has_io_uring = syscall(SYS_io_uring_setup, 0, NULL) < 0 && errno == EFAULT;
    return !has_io_uring ||
           fail_system(error, "this machine refuses seccomp, so programs could go around the path "
                              "with io_uring; " PRELOAD_REMEDY);
}
