/* The cells of tables, in CSV and as text. */
#ifndef SQUALL_CONTROL_ANALYSIS_CELLS_H
#define SQUALL_CONTROL_ANALYSIS_CELLS_H

#include "common/scenario/scenario.h"

/* Quoted where needed, and kept from being run as a formula by a spreadsheet. */
char *cell_from_text(const char *text);
/* Each stage's name as a cell. */
GPtrArray *cells_of_stage_names(const struct scenario *scenario);

/* These return the end of what they wrote. printf would take most of the time of an export. */
char *cell_put_count(char *at, uint64_t count);
char *cell_put_seconds(char *at, nanos time);

#endif
