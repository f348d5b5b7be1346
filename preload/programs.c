/*
 * The calls that start a program: it gets this library whatever its environment, or is refused.
 * They may follow vfork, and so use only the stack.
 */
#include "common/preload/reach.h"
#include "preload/library.h"

#include <alloca.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PRELOAD_PREFIX "LD_PRELOAD="
#define MAP_PREFIX ADDRESS_MAP_VARIABLE "="

struct start {
    const char *file;
    bool searches;
    char *const *words;
    char *const *environment;
    /* For posix_spawn. */
    bool spawns;
    pid_t *child;
    const posix_spawn_file_actions_t *actions;
    const posix_spawnattr_t *attributes;
};

/* Where the thread's latest posix_spawn actions take the child, which resolves a relative path
 * there. */
static _Thread_local struct {
    const posix_spawn_file_actions_t *actions;
    char folder[PATH_MAX];
} moved;

static bool has_prefix(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* As ldd asks it to. The loader itself counts as static. */
static bool loader_only_looks(const struct start *start)
{
    if (!has_prefix(basename(start->file), "ld-linux") || !start->words || !start->words[0])
        return false;
    const char *first = start->words[1] ? start->words[1] : "";
    bool only_looks = strcmp(first, "--verify") == 0 || strcmp(first, "--version") == 0;
    for (char *const *each = start->environment; each && *each; each++)
        only_looks |= has_prefix(*each, "LD_TRACE_LOADED_OBJECTS=");
    return only_looks;
}

static bool refuses(const struct start *start)
{
    const char *file = start->file;
    char found[2 * PATH_MAX];
    if (start->searches && !strchr(file, '/')) {
        if (!preload_find_program(file, found))
            return false;
        file = found;
    } else if (start->actions && start->actions == moved.actions && *file != '/' &&
               strlen(file) < PATH_MAX) {
        stpcpy(stpcpy(stpcpy(found, moved.folder), "/"), file);
        file = found;
    }
    const char *obstacle = loader_only_looks(start) ? NULL : preload_obstacle(file);
    if (obstacle)
        library_say((const char *[]){"preloading cannot reach ", start->file, ": ", obstacle, "; ",
                                     PRELOAD_REMEDY, NULL});
    return obstacle != NULL;
}

/* A value for LD_PRELOAD, with ours once. */
static void list_libraries(char *list, const char *others, const char *library)
{
    char *tail = stpcpy(list, others);
    if (!strstr(others, library))
        stpcpy(stpcpy(tail, *others ? ":" : ""), library);
}

/* Returns 0 or an errno. */
static int start_with(const struct start *start, char *const *environment)
{
    if (start->spawns)
        return (start->searches ? REAL(posix_spawnp)
                                : REAL(posix_spawn))(start->child, start->file, start->actions,
                                                     start->attributes, start->words, environment);
    (start->searches ? REAL(execvpe) : REAL(execve))(start->file, start->words, environment);
    return errno;
}

static int start_preloaded(const struct start *start)
{
    if (refuses(start))
        return EPERM;
    const char *library = library_map()->library;
    const char *others = "";
    size_t count = 0;
    while (start->environment && start->environment[count])
        count++;
    char **environment = alloca((count + 3) * sizeof *environment);
    char **end = environment;
    for (size_t i = 0; i < count; i++) {
        char *variable = start->environment[i];
        if (has_prefix(variable, PRELOAD_PREFIX))
            others = variable + strlen(PRELOAD_PREFIX);
        else if (!has_prefix(variable, MAP_PREFIX))
            *end++ = variable;
    }
    char *preload = alloca(sizeof PRELOAD_PREFIX + strlen(others) + 1 + strlen(library));
    list_libraries(stpcpy(preload, PRELOAD_PREFIX), others, library);
    *end++ = preload;
    *end++ = strdupa(library_map_variable());
    *end = NULL;
    return start_with(start, environment);
}

WRAPPER int execve(const char *path, char *const argv[], char *const envp[])
{
    return fail_with(start_preloaded(&(struct start){path, false, argv, envp}));
}

WRAPPER int execvpe(const char *file, char *const argv[], char *const envp[])
{
    return fail_with(start_preloaded(&(struct start){file, true, argv, envp}));
}

WRAPPER int execv(const char *path, char *const argv[])
{
    return execve(path, argv, environ);
}

WRAPPER int execvp(const char *file, char *const argv[])
{
    return execvpe(file, argv, environ);
}

WRAPPER int execveat(int fd, const char *path, char *const argv[], char *const envp[], int flags)
{
    char whole[PATH_MAX];
    if (*path == '/' || fd == AT_FDCWD)
        return execve(path, argv, envp);
    if (*path == '\0' && !(flags & AT_EMPTY_PATH))
        return fail_with(ENOENT);
    if (snprintf(whole, sizeof whole, "/proc/self/fd/%d%s%s", fd, *path ? "/" : "", path) >=
        PATH_MAX)
        return fail_with(ENAMETOOLONG);
    return execve(whole, argv, envp);
}

WRAPPER int fexecve(int fd, char *const argv[], char *const envp[])
{
    return execveat(fd, "", argv, envp, AT_EMPTY_PATH);
}

static int start_listed(struct start start, const char *first, va_list rest)
{
    va_list again;
    va_copy(again, rest);
    size_t count = 1;
    for (const char *word = first; word; word = va_arg(again, const char *))
        count++;
    if (!start.environment)
        start.environment = va_arg(again, char *const *);
    va_end(again);
    char **words = alloca(count * sizeof *words);
    memcpy(words, &first, sizeof first);
    for (size_t i = 1; i < count; i++)
        words[i] = va_arg(rest, char *);
    start.words = words;
    return fail_with(start_preloaded(&start));
}

static char *const *own_environment(void)
{
    static char *const none[] = {NULL};
    return environ ? environ : none;
}

WRAPPER int execl(const char *path, const char *arg, ...)
{
    va_list rest;
    va_start(rest, arg);
    const int result =
        start_listed((struct start){path, false, NULL, own_environment()}, arg, rest);
    va_end(rest);
    return result;
}

WRAPPER int execlp(const char *file, const char *arg, ...)
{
    va_list rest;
    va_start(rest, arg);
    const int result = start_listed((struct start){file, true, NULL, own_environment()}, arg, rest);
    va_end(rest);
    return result;
}

WRAPPER int execle(const char *path, const char *arg, ...)
{
    va_list rest;
    va_start(rest, arg);
    const int result = start_listed((struct start){path}, arg, rest);
    va_end(rest);
    return result;
}

WRAPPER int posix_spawn(pid_t *restrict pid, const char *restrict path,
                        const posix_spawn_file_actions_t *restrict file_actions,
                        const posix_spawnattr_t *restrict attrp, char *const argv[restrict],
                        char *const envp[restrict])
{
    return start_preloaded(
        &(struct start){path, false, argv, envp, true, pid, file_actions, attrp});
}

WRAPPER int posix_spawnp(pid_t *pid, const char *file,
                         const posix_spawn_file_actions_t *file_actions,
                         const posix_spawnattr_t *attrp, char *const argv[], char *const envp[])
{
    return start_preloaded(&(struct start){file, true, argv, envp, true, pid, file_actions, attrp});
}

static void note_move(const posix_spawn_file_actions_t *actions, const char *folder)
{
    const size_t kept = actions == moved.actions && *folder != '/' ? strlen(moved.folder) : 0;
    (void)snprintf(moved.folder + kept, sizeof moved.folder - kept, "%s%s", kept > 0 ? "/" : "",
                   folder);
    moved.actions = actions;
}

WRAPPER int posix_spawn_file_actions_init(posix_spawn_file_actions_t *file_actions)
{
    moved.actions = file_actions == moved.actions ? NULL : moved.actions;
    return REAL(posix_spawn_file_actions_init)(file_actions);
}

WRAPPER int posix_spawn_file_actions_addchdir_np(posix_spawn_file_actions_t *restrict actions,
                                                 const char *restrict path)
{
    note_move(actions, path);
    return REAL(posix_spawn_file_actions_addchdir_np)(actions, path);
}

WRAPPER int posix_spawn_file_actions_addfchdir_np(posix_spawn_file_actions_t *actions, int fd)
{
    char path[sizeof "/proc/self/fd/-2147483648"];
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    note_move(actions, path);
    return REAL(posix_spawn_file_actions_addfchdir_np)(actions, fd);
}

/* system and popen start their shell within libc, with the program's own environment. */
static void restore_environment(void)
{
    const char *library = library_map()->library;
    const char *preload = getenv("LD_PRELOAD");
    if (!preload || !strstr(preload, library)) {
        const char *others = preload ? preload : "";
        char *list = alloca(strlen(others) + 1 + strlen(library) + 1);
        list_libraries(list, others, library);
        setenv("LD_PRELOAD", list, 1);
    }
    if (!getenv(ADDRESS_MAP_VARIABLE))
        setenv(ADDRESS_MAP_VARIABLE, library_map_variable() + strlen(MAP_PREFIX), 1);
}

WRAPPER int system(const char *command)
{
    restore_environment();
    return REAL(system)(command);
}

WRAPPER FILE *popen(const char *command, const char *modes)
{
    restore_environment();
    return REAL(popen)(command, modes);
}
