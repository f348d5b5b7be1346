#include "common/guest_kernel.h"
#include "common/io.h"
#include "control/commands/command.h"

#include <stdio.h>
#include <sys/wait.h>

static int build(const char *output, const char *source, GError **error)
{
    g_autofree char *builder = io_find_private(GUEST_KERNEL_BUILDER);
    if (!builder) {
        (void)fail_system(error, "cannot find " GUEST_KERNEL_BUILDER " in " PKGLIBDIR);
        return COMMAND_FAILED;
    }
    g_autoptr(GStrvBuilder) line = g_strv_builder_new();
    g_strv_builder_add_many(line, "bash", builder, output, source, NULL);
    g_auto(GStrv) words = g_strv_builder_end(line);
    int status;
    if (!g_spawn_sync(NULL, words, NULL, G_SPAWN_SEARCH_PATH, NULL, NULL, NULL, NULL, &status,
                      error))
        return COMMAND_FAILED;
    return status == 0                         ? EXIT_SUCCESS
           : WEXITSTATUS(status) == EXIT_USAGE ? EXIT_USAGE
                                               : EXIT_FAILURE;
}

static int guest_kernel(const struct command *self, char **arguments, GError **error)
{
    g_autofree char *source = NULL;
    g_autofree char *output = NULL;
    gboolean again = FALSE;
    const GOptionEntry options[] = {
        {"source", 0, 0, G_OPTION_ARG_FILENAME, &source,
         "A kernel's source tree or archive; else Debian's linux-source", "PATH"},
        {"output", 'o', 0, G_OPTION_ARG_FILENAME, &output,
         "Put it here, for client.kernel and server.kernel; else in the cache", "FILE"},
        {"again", 0, 0, G_OPTION_ARG_NONE, &again, "Build it even if the cache has one", NULL},
        G_OPTION_ENTRY_NULL,
    };
    g_auto(GStrv) operands = command_parse(self, arguments, &(struct syntax){options}, error);
    if (!operands)
        return COMMAND_FAILED;
    if (source && !g_file_test(source, G_FILE_TEST_EXISTS)) {
        (void)fail_input(error, "--source: there is no %s", source);
        return COMMAND_FAILED;
    }
    g_autofree char *path = output ? g_canonicalize_filename(output, NULL) : guest_kernel_cached();
    g_autofree char *whole_source = source ? g_canonicalize_filename(source, NULL) : NULL;
    const bool is_cached =
        !again && !source && !output && g_file_test(path, G_FILE_TEST_IS_EXECUTABLE);
    const int status = is_cached ? EXIT_SUCCESS : build(path, whole_source, error);
    if (status == EXIT_SUCCESS)
        puts(path);
    return status;
}

const struct command guest_kernel_command = {
    "guest-kernel", "[--source PATH] [-o FILE] [--again]",
    "Build the Linux kernel that guests run, once, and print its path", guest_kernel};
