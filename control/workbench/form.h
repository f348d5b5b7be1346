/* What the fields of a form hold: one parameter of one of a draft's groups. */
#ifndef SQUALL_CONTROL_WORKBENCH_FORM_H
#define SQUALL_CONTROL_WORKBENCH_FORM_H

#include "common/direction.h"
#include "common/param/param.h"
#include "control/workbench/draft.h"

struct form {
    const char *place;
    const struct param *table;
    bool is_directed;   /* a stage's, whose directions can differ; else only UPLINK counts */
    const char *prefix; /* only these keys; with NULL, all but those of the ends */
};

bool form_has(const struct form *form, const struct param *param);
/* Whether it is seldom needed and has its default, so that it can be folded away. */
bool form_is_advanced(const struct draft *draft, const struct form *form,
                      const struct param *param);

/* As written; NULL where the default holds. The caller frees it. */
char *form_text(const struct draft *draft, const struct form *form, const struct param *param,
                enum direction direction);
/* An edit. An empty text, or NULL, brings back the default. */
void form_set(struct draft *draft, const struct form *form, const struct param *param,
              const char *const texts[DIRECTIONS]);
/* Whether the place that a review blames is this field. */
bool form_is_blamed(const struct form *form, const struct param *param, enum direction direction,
                    const char *place);

const char *form_default(const struct param *param, enum direction direction);
/* Judges a text by itself, at once. Files are left to the review. */
bool form_check(const struct param *param, const char *text, GError **error);
/* The caller frees these. The first is such as "Queue limit"; the second has units and range. */
char *form_label(const struct form *form, const struct param *param);
char *form_allowed(const struct param *param);

/* For keys with no table entry. A list reads as its items with commas between. */
char *form_plain_text(const struct draft *draft, const char *place);
/* An edit. With `as_list`, commas part the text, but not within brackets. */
void form_set_plain(struct draft *draft, const char *group, const char *key, const char *text,
                    bool as_list);

#endif
