#include "gui/param_form.h"

#include "control/workbench/draft_files.h"

#define ROW_KEY "squall-row"
enum {
    AT_LABEL,
    AT_UPLINK,
    AT_LINK,
    AT_DOWNLINK,
    AT_HELP
};

struct sheet {
    struct editor *editor;
    struct form form;
    char *place;
    GtkWidget *grid;
    int rows;
    GPtrArray *folded;   /* indices of parameters that have no row yet */
    GPtrArray *advanced; /* their widgets, once they have */
};

struct param_row {
    struct sheet *sheet;
    const struct param *param;
    GtkWidget *entries[DIRECTIONS];
    GtkWidget *link; /* NULL in a form with no directions */
    GtkWidget *error;
    bool is_busy;
};

static void refresh_row(struct param_row *row)
{
    const struct sheet *sheet = row->sheet;
    const struct review *review = sheet->editor->review;
    g_autoptr(GError) error = NULL;
    const char *fault = NULL;
    row->is_busy = true;
    for (enum direction way = UPLINK; way < DIRECTIONS && row->entries[way]; way++) {
        g_autofree char *text = form_text(sheet->editor->draft, &sheet->form, row->param, way);
        const bool is_wrong = !form_check(row->param, text, error ? NULL : &error);
        const bool is_blamed =
            review && form_is_blamed(&sheet->form, row->param, way, review->fault_place);
        if (g_strcmp0(text, entry_text(row->entries[way])) != 0)
            gtk_entry_set_text(GTK_ENTRY(row->entries[way]), text ? text : "");
        style_toggle(row->entries[way], "error", is_wrong || is_blamed);
        fault = is_blamed ? review->fault : fault;
    }
    if (row->link &&
        g_strcmp0(entry_text(row->entries[UPLINK]), entry_text(row->entries[DOWNLINK])) != 0)
        gtk_toggle_button_set_active(GTK_TOGGLE_BUTTON(row->link), FALSE);
    row->is_busy = false;
    label_set(row->error, error ? error->message : fault);
    gtk_widget_set_visible(row->error, error || fault);
}

static void refresh_child(GtkWidget *child, void *data G_GNUC_UNUSED)
{
    param_forms_refresh(child);
}

void param_forms_refresh(GtkWidget *widget)
{
    struct param_row *row = g_object_get_data(G_OBJECT(widget), ROW_KEY);
    if (row)
        refresh_row(row);
    else if (GTK_IS_CONTAINER(widget))
        gtk_container_foreach(GTK_CONTAINER(widget), refresh_child, NULL);
}

static void take_text(struct param_row *row, GtkWidget *source)
{
    const bool is_linked = !row->link || gtk_toggle_button_get_active(GTK_TOGGLE_BUTTON(row->link));
    if (row->is_busy || (source == row->link && !is_linked))
        return;
    const char *texts[DIRECTIONS];
    FOR_EACH_DIRECTION (way)
        texts[way] = entry_text(!is_linked            ? row->entries[way]
                                : source == row->link ? row->entries[UPLINK]
                                                      : source);
    form_set(row->sheet->editor->draft, &row->sheet->form, row->param, texts);
    editor_edited(row->sheet->editor);
}

static void pick_file(GtkWidget *entry)
{
    g_autofree char *path = choose_file(entry, "Choose a File", NULL);
    if (path && g_utf8_validate(path, -1, NULL))
        gtk_entry_set_text(GTK_ENTRY(entry), path);
}

static GPtrArray *choices_of(const struct param_row *row)
{
    static const char *const flags[] = {"true", "false", NULL};
    const struct param *param = row->param;
    const bool is_node = strcmp(param->name, "node") == 0 || g_str_has_suffix(param->name, ".node");
    const struct setting *nodes =
        is_node ? setting_child(row->sheet->editor->draft->root, "nodes") : NULL;
    GPtrArray *choices = g_ptr_array_new_with_free_func(g_free);
    for (const char *const *at = param->type == &param_flag ? flags : param->choices; at && *at;
         at++)
        g_ptr_array_add(choices, g_strdup(*at));
    if (is_node)
        g_ptr_array_add(choices, g_strdup(param->keyword));
    for (guint i = 0; nodes && nodes->kind == SETTING_GROUP && i < nodes->children->len; i++)
        g_ptr_array_add(choices, g_strdup(setting_at(nodes, i)->name));
    return choices;
}

static gboolean leave_scrolling_to_page(GtkWidget *combo)
{
    g_signal_stop_emission_by_name(combo, "scroll-event");
    return FALSE;
}

/* Always an entry, so that whatever a file says can be shown and mended. */
static GtkWidget *field_new(struct param_row *row, enum direction way, const char *label)
{
    g_autoptr(GPtrArray) choices = choices_of(row);
    g_autofree char *name =
        g_strconcat(label, row->sheet->form.is_directed ? ", " : NULL, direction_name(way), NULL);
    GtkWidget *field = choices->len > 0 ? gtk_combo_box_text_new_with_entry() : gtk_entry_new();
    GtkWidget *entry = row->entries[way] =
        choices->len > 0 ? gtk_bin_get_child(GTK_BIN(field)) : field;
    for (guint i = 0; i < choices->len; i++)
        gtk_combo_box_text_append_text(GTK_COMBO_BOX_TEXT(field), choices->pdata[i]);
    if (choices->len > 0)
        g_signal_connect(field, "scroll-event", G_CALLBACK(leave_scrolling_to_page), NULL);
    g_object_set(named(entry, name), "placeholder-text", form_default(row->param, way),
                 "width-chars", 8, NULL);
    g_object_set(field, "width-request", FORM_FIELD_WIDTH, "valign", GTK_ALIGN_CENTER, NULL);
    if (draft_key_names_file(row->param->name)) {
        g_object_set(entry, "secondary-icon-name", "document-open-symbolic",
                     "secondary-icon-tooltip-text", "Choose a file", NULL);
        g_signal_connect(entry, "icon-release", G_CALLBACK(pick_file), NULL);
    }
    g_signal_connect_swapped(entry, "changed", G_CALLBACK(take_text), row);
    return field;
}

static void add_row(struct sheet *sheet, const struct param *param, GPtrArray *widgets)
{
    struct param_row *row = g_new0(struct param_row, 1);
    *row = (struct param_row){sheet, param};
    g_autofree char *label = form_label(&sheet->form, param);
    g_autofree char *allowed = form_allowed(param);
    g_autofree char *help = g_strconcat(param->help, *allowed ? " (" : NULL, allowed, ")", NULL);
    GtkWidget *cells[AT_HELP + 1] = {label_new(label, ""),
                                     field_new(row, UPLINK, label), [AT_HELP] = column_new()};
    if (sheet->form.is_directed) {
        g_autofree char *name = g_strconcat(label, ": the same both ways", NULL);
        cells[AT_LINK] = row->link =
            named(g_object_new(GTK_TYPE_TOGGLE_BUTTON, "label", "=", "active", TRUE, "tooltip-text",
                               name, "relief", GTK_RELIEF_NONE, "valign", GTK_ALIGN_CENTER, NULL),
                  name);
        cells[AT_DOWNLINK] = field_new(row, DOWNLINK, label);
        g_signal_connect_swapped(row->link, "toggled", G_CALLBACK(take_text), row);
    }
    gtk_widget_set_size_request(cells[AT_LABEL], FORM_LABEL_WIDTH, -1);
    g_object_set(cells[AT_HELP], "hexpand", TRUE, "valign", GTK_ALIGN_CENTER, "spacing", 0, NULL);
    row->error = pack(cells[AT_HELP], paragraph_new("", "fault"), false);
    gtk_widget_set_no_show_all(row->error, TRUE);
    pack(cells[AT_HELP], paragraph_new(g_strdelimit(help, "`", '"'), "dim-label small"), false);
    g_object_set_data_full(G_OBJECT(cells[AT_LABEL]), ROW_KEY, row, g_free);
    for (int i = 0; i <= AT_HELP; i++) {
        if (cells[i])
            attach(sheet->grid, cells[i], i, sheet->rows);
        if (cells[i] && widgets)
            g_ptr_array_add(widgets, cells[i]);
    }
    sheet->rows++;
    refresh_row(row);
}

static void unfold(struct sheet *sheet, GParamSpec *property G_GNUC_UNUSED, GtkExpander *expander)
{
    for (guint i = 0; i < sheet->folded->len; i++)
        add_row(sheet, sheet->form.table + GPOINTER_TO_SIZE(sheet->folded->pdata[i]),
                sheet->advanced);
    g_ptr_array_set_size(sheet->folded, 0);
    for (guint i = 0; i < sheet->advanced->len; i++)
        (gtk_expander_get_expanded(expander) ? gtk_widget_show_all
                                             : gtk_widget_hide)(sheet->advanced->pdata[i]);
}

static void free_sheet(void *data)
{
    struct sheet *sheet = data;
    g_ptr_array_unref(sheet->folded);
    g_ptr_array_unref(sheet->advanced);
    g_free(sheet->place);
    g_free(sheet);
}

GtkWidget *param_form_new(struct editor *editor, struct form form)
{
    struct sheet *sheet = g_new(struct sheet, 1);
    *sheet = (struct sheet){
        editor, form, g_strdup(form.place), grid_new(), 1, g_ptr_array_new(), g_ptr_array_new()};
    sheet->form.place = sheet->place;
    g_object_set_data_full(G_OBJECT(sheet->grid), "squall-sheet", sheet, free_sheet);
    if (form.is_directed) {
        attach(sheet->grid, label_new("Uplink →", "heading"), AT_UPLINK, 0);
        attach(sheet->grid, label_new("← Downlink", "heading"), AT_DOWNLINK, 0);
    }
    for (const struct param *param = form.table; param->name; param++) {
        if (form_has(&form, param) && form_is_advanced(editor->draft, &form, param))
            g_ptr_array_add(sheet->folded, GSIZE_TO_POINTER((gsize)(param - form.table)));
        else if (form_has(&form, param))
            add_row(sheet, param, NULL);
    }
    if (sheet->folded->len > 0)
        g_signal_connect_swapped(
            attach(sheet->grid, gtk_expander_new_with_mnemonic("Ad_vanced"), 0, sheet->rows++),
            "notify::expanded", G_CALLBACK(unfold), sheet);
    return sheet->grid;
}

static void take_plain(GObject *entry, struct editor *editor)
{
    const char *key = g_object_get_data(entry, "key");
    const char *text = gtk_entry_get_text(GTK_ENTRY(entry));
    form_set_plain(editor->draft, g_object_get_data(entry, "group"), key, text,
                   g_object_get_data(entry, "list") != NULL);
    editor_edited(editor);
}

GtkWidget *plain_entry_new(struct editor *editor, const char *group, const char *key, bool as_list)
{
    g_autofree char *place = place_join(group, key);
    g_autofree char *text = form_plain_text(editor->draft, place);
    GtkWidget *entry = entry_new(key, key);
    gtk_entry_set_text(GTK_ENTRY(entry), text);
    g_object_set_data_full(G_OBJECT(entry), "group", g_strdup(group), g_free);
    g_object_set_data_full(G_OBJECT(entry), "key", g_strdup(key), g_free);
    g_object_set_data(G_OBJECT(entry), "list", as_list ? entry : NULL);
    g_signal_connect(entry, "changed", G_CALLBACK(take_plain), editor);
    return entry;
}
