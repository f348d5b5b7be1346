#include "common/suggest.h"
#include "control/commands/command.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#define LIST_COMMAND(name) &name##_command,
static const struct command *const commands[] = {COMMANDS(LIST_COMMAND) NULL};

static void print_help(FILE *stream)
{
    (void)fputs("Usage: squall COMMAND [ARGUMENTS]\n\n"
                "Puts real programs behind an emulated network. For example:\n\n"
                "  squall run --rate 2Mbit/s --delay 50ms --loss 1% \\\n"
                "      --server 'iperf3 -s -1' -- iperf3 -c server\n\n"
                "Commands:\n",
                stream);
    for (const struct command *const *command = commands; *command; command++)
        (void)fprintf(stream, "  %-13s %s\n", (*command)->name, (*command)->summary);
    (void)fputs("\n`squall COMMAND --help` gives a command's options, `squall --version` the "
                "version.\n",
                stream);
}

/* Otherwise a file of ours could become the command's standard input or output. */
static void fill_standard_descriptors(void)
{
    int fd;
    do
        fd = open("/dev/null", O_RDWR);
    while (fd >= 0 && fd <= STDERR_FILENO);
    close(fd);
}

static int execute(const struct command *command, char **arguments)
{
    g_autoptr(GError) error = NULL;
    int status = command->run(command, arguments, &error);
    if (status != COMMAND_FAILED && fflush(stdout) == 0 && !ferror(stdout))
        return status;
    if (!error)
        (void)fail_errno(&error, "cannot write the output");
    command_say(error->message);
    if (command == &run_command)
        return EXIT_RUN_FAILED;
    return error->code == ERROR_INPUT ? EXIT_USAGE : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    fill_standard_descriptors();
    if (argc < 2) {
        print_help(stderr);
        return EXIT_USAGE;
    }
    if (g_strv_contains((const char *const[]){"--help", "-h", "help", NULL}, argv[1])) {
        print_help(stdout);
        return EXIT_SUCCESS;
    }
    if (strcmp(argv[1], "--version") == 0)
        return puts("squall " PACKAGE_VERSION) < 0;

    struct suggestion nearest = {.typed = argv[1]};
    for (const struct command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, argv[1]) == 0)
            return execute(*command, argv + 1);
        suggestion_offer(&nearest, (*command)->name);
    }
    g_autofree char *text = g_strdup_printf("unknown command \"%s\"; did you mean \"%s\"?", argv[1],
                                            argv[1][0] == '-' ? "run" : nearest.best);
    command_say(text);
    return EXIT_USAGE;
}
