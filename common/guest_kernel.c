#include "common/guest_kernel.h"

#include <unistd.h>

/* The number rises when guests need other options in their kernel. */
#define CACHED_NAME "guest-kernel-1"

char *guest_kernel_cached(void)
{
    return g_build_filename(g_get_user_cache_dir(), "squall", CACHED_NAME, NULL);
}

char *guest_kernel_find(const struct general_params *general, enum side side, GError **error)
{
    const char *own = general->ends[side].kernel;
    g_autofree char *path = own ? g_strdup(own) : guest_kernel_cached();
    if (access(path, X_OK) == 0 && g_file_test(path, G_FILE_TEST_IS_REGULAR))
        return g_steal_pointer(&path);
    if (own)
        (void)fail_input(
            error,
            "%s.kernel: %s is no program; `squall guest-kernel --source TREE -o FILE` builds one",
            side_name(side), path);
    else
        (void)fail_input(error,
                         "the %s is a guest, and there is no kernel for it yet; build one, "
                         "once and in a few minutes, with `squall guest-kernel`",
                         side_name(side));
    return NULL;
}
