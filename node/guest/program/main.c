/* squall-guest: outside, the keeper of a guest's kernel; inside, its first process. */
#include "node/guest/program/init.h"
#include "node/guest/program/kernel_keeper.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define EXIT_USAGE 2

int main(int argc, char **argv)
{
    if (argc > 2 && strcmp(argv[1], "--keep") == 0)
        return kernel_keeper_run(argv + 2);
    if (getpid() == 1 && getenv("SQUALL_GUEST"))
        return init_run();
    (void)fputs("squall-guest is started by: squall run --set client.stack=guest ...\n", stderr);
    return EXIT_USAGE;
}
