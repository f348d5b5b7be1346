#include "node/guest/brief.h"

#include <grp.h>
#include <sys/stat.h>
#include <unistd.h>

static json_t *own_groups(void)
{
    const int count = MAX(getgroups(0, NULL), 0);
    g_autofree gid_t *groups = g_new(gid_t, (size_t)count + 1);
    json_t *list = json_array();
    for (int i = 0, found = getgroups(count, groups); i < found; i++)
        json_array_append_new(list, json_integer(groups[i]));
    return list;
}

bool brief_write(const struct host_plan *plan, enum side side, const char *path, GError **error)
{
    const mode_t mask = umask(0);
    umask(mask);
    g_autofree char *working_folder = g_get_current_dir();
    g_autofree char *folder = g_canonicalize_filename(plan->folder, NULL);
    const struct end_addresses *addresses = plan->addresses;
    g_autoptr(json_t) brief = json_pack(
        "{si sb so so so so s[[ss][ss]] sI sI so si}", "side", side, "workloads",
        plan->has_workloads, "folder", json_bytes(folder), "working_folder",
        json_bytes(working_folder), "command", json_words(plan->commands[side], json_bytes),
        "environment", json_words(environ, json_bytes), "addresses", addresses[0].ipv4,
        addresses[0].ipv6, addresses[1].ipv4, addresses[1].ipv6, "user", (json_int_t)geteuid(),
        "group", (json_int_t)getegid(), "groups", own_groups(), "umask", (int)mask);
    return json_dump_file(brief, path, JSON_COMPACT) == 0 ||
           fail_errno(error, "cannot write %s", path);
}

bool brief_read(struct brief *brief, const char *path, GError **error)
{
    json_error_t problem;
    const json_t *json = brief->json = json_load_file(path, 0, &problem);
    if (!json)
        return fail_system(error, "the guest cannot read %s: %s", path, problem.text);
    brief->side = json_integer_at(json, "side") != SIDE_CLIENT;
    struct host_plan *plan = &brief->plan;
    *plan = (struct host_plan){.closed = true,
                               .has_workloads = json_is_true(json_object_get(json, "workloads")),
                               .folder = json_bytes_value(json_object_get(json, "folder")),
                               .server_output = -1};
    plan->here[brief->side] = true;
    plan->commands[brief->side] = json_words_value(json_object_get(json, "command"));
    environ = json_words_value(json_object_get(json, "environment"));
    for (enum side side = 0; side < SIDES; side++) {
        const json_t *pair = json_array_get(json_object_get(json, "addresses"), side);
        struct end_addresses *own = &plan->addresses[side];
        g_strlcpy(own->ipv4, json_string_value(json_array_get(pair, 0)), sizeof own->ipv4);
        g_strlcpy(own->ipv6, json_string_value(json_array_get(pair, 1)), sizeof own->ipv6);
    }
    g_autofree char *stored = g_build_filename(plan->folder, "scenario.cfg", NULL);
    g_autoptr(Setting) settings = setting_read_file(stored, error);
    plan->scenario = settings ? scenario_resolve(settings, error) : NULL;
    return plan->scenario != NULL;
}

bool brief_become_user(const struct brief *brief, GError **error)
{
    const json_t *list = json_object_get(brief->json, "groups");
    g_autofree gid_t *groups = g_new(gid_t, json_array_size(list) + 1);
    for (size_t i = 0; i < json_array_size(list); i++)
        groups[i] = (gid_t)json_integer_value(json_array_get(list, i));
    const uid_t user = (uid_t)json_integer_at(brief->json, "user");
    const gid_t group = (gid_t)json_integer_at(brief->json, "group");
    g_autofree char *folder = json_bytes_value(json_object_get(brief->json, "working_folder"));
    umask((mode_t)json_integer_at(brief->json, "umask"));
    if (chdir(folder) < 0)
        return fail_errno(error, "the guest cannot enter %s", folder);
    /* Or the command could not open /dev/stdout. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fchown(fd, user, group) < 0)
            return fail_errno(error, "the guest cannot hand over its pipes");
    }
    return (setgroups(json_array_size(list), groups) == 0 && setgid(group) == 0 &&
            setuid(user) == 0) ||
           fail_errno(error, "the guest cannot become the user");
}
