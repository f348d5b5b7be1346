#include "control/commands/command.h"
#include "control/conduct/desk.h"

static int set(const struct command *self, char **arguments, GError **error)
{
    g_auto(GStrv) operands =
        command_parse(self, arguments, &(struct syntax){NULL, NULL, 1, G_MAXUINT}, error);
    if (!operands)
        return COMMAND_FAILED;
    const bool names_run =
        !strchr(operands[0], '=') || g_file_test(operands[0], G_FILE_TEST_IS_DIR);
    if (names_run && (!operands[1] || !strchr(operands[1], '='))) {
        (void)fail_input(error, "expected PATH=VALUE, such as link.rate=2Mbit/s");
        return COMMAND_FAILED;
    }
    g_autofree char *folder = desk_find_run(names_run ? operands[0] : NULL, error);
    for (char **assignment = operands + names_run; folder && *assignment; assignment++) {
        g_autoptr(json_t) answer = desk_ask(
            folder, "set", json_pack("{so}", "assignment", json_readable(*assignment)), error);
        if (!answer)
            return COMMAND_FAILED;
    }
    return folder ? EXIT_SUCCESS : COMMAND_FAILED;
}

const struct command set_command = {"set", "[RUN] PATH=VALUE...",
                                    "Change a stage's parameters in a run that is going on", set};
