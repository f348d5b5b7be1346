/* The signals of a command that carries out a run. */
#ifndef SQUALL_CONTROL_COMMANDS_SIGNALS_H
#define SQUALL_CONTROL_COMMANDS_SIGNALS_H

/* Returns a signalfd: from here on they are the run's. One that is ignored, as under nohup, stays
 * so. */
int signals_catch(void);

/* A shell ends its script or loop only if its child died of the Ctrl-C too. */
void signals_die_of_interrupt(void);

#endif
