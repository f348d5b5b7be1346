/* A form that is generated from a parameter table. */
#ifndef SQUALL_GUI_PARAM_FORM_H
#define SQUALL_GUI_PARAM_FORM_H

#include "control/workbench/form.h"
#include "gui/editor.h"
#include "gui/widgets.h"

#define FORM_LABEL_WIDTH 175
#define FORM_FIELD_WIDTH 190

GtkWidget *param_form_new(struct editor *editor, struct form form);
/* An entry for a key that is in no table. */
GtkWidget *plain_entry_new(struct editor *editor, const char *group, const char *key, bool as_list);
/* Shows the draft's values and errors in all forms within this widget. */
void param_forms_refresh(GtkWidget *widget);

#endif
