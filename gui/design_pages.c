/* The design view's pages for workloads, the experiment, and the scenario as text. */
#include "gui/views.h"

#include "control/workbench/draft_parts.h"
#include "gui/param_form.h"

static void remove_item(struct editor *editor, GObject *button)
{
    draft_remove(editor->draft, g_object_get_data(button, "list"),
                 GPOINTER_TO_UINT(g_object_get_data(button, "index")));
    editor_reshaped(editor);
}

static GtkWidget *remove_button_new(struct editor *editor, const char *list, guint index)
{
    GtkWidget *button =
        button_new("Remove", "user-trash-symbolic", G_CALLBACK(remove_item), editor);
    g_object_set_data_full(G_OBJECT(button), "list", g_strdup(list), g_free);
    g_object_set_data(G_OBJECT(button), "index", GUINT_TO_POINTER(index));
    return button;
}

static void add_workload(struct editor *editor, GtkButton *button)
{
    draft_insert(editor->draft, WORKLOADS_PLACE, G_MAXUINT,
                 gtk_button_get_label(button) + strlen("Add "));
    editor_reshaped(editor);
}

void workloads_page_fill(GtkWidget *page, struct editor *editor)
{
    const guint count = draft_count(editor->draft, WORKLOADS_PLACE);
    GtkWidget *tools = pack(page, row_new(), false);
    pack(tools,
         paragraph_new(
             count ? "Workloads run side by side."
             : setting_child(editor->draft->root, EXPERIMENT_PLACE)
                 ? "An experiment needs a workload."
                 : "With no workload, Start makes a download that lasts " DEFAULT_DOWNLOAD_TIME ".",
             "dim-label"),
         true);
    for (size_t i = 0; i < WORKLOAD_TYPES; i++) {
        g_autofree char *text = g_strconcat("Add ", workload_kinds[i].name, NULL);
        gtk_widget_set_tooltip_text(
            pack(tools, button_new(text, NULL, G_CALLBACK(add_workload), editor), false),
            workload_kinds[i].help);
    }
    for (guint i = 0; i < count; i++) {
        g_autofree char *place = draft_item_place(editor->draft, WORKLOADS_PLACE, i);
        const char *type = setting_child_text(place_find(editor->draft->root, place), "type");
        GtkWidget *frame = pack(page, styled(column_new(), "node"), false);
        GtkWidget *head = pack(frame, row_new(), false);
        pack(head, label_new(type, "heading"), true);
        pack(head, plain_entry_new(editor, place, "name", false), false);
        pack(head, remove_button_new(editor, WORKLOADS_PLACE, i), false);
        for (size_t kind = 0; type && kind < WORKLOAD_TYPES; kind++) {
            if (param_is_word(type, workload_kinds[kind].name))
                pack(frame,
                     param_form_new(editor, (struct form){place, workload_kinds[kind].params}),
                     false);
        }
    }
}

static void add_sweep(struct editor *editor)
{
    draft_add_sweep(editor->draft);
    editor_reshaped(editor);
}

static void offer_keys(GtkWidget *entry, const struct draft *draft)
{
    g_auto(GStrv) keys = draft_sweep_keys(draft);
    g_autoptr(GtkListStore) store = gtk_list_store_new(1, G_TYPE_STRING);
    g_autoptr(GtkEntryCompletion) completion = gtk_entry_completion_new();
    for (char **key = keys; *key; key++) {
        if (g_utf8_validate(*key, -1, NULL))
            gtk_list_store_insert_with_values(store, NULL, -1, 0, *key, -1);
    }
    gtk_entry_completion_set_model(completion, GTK_TREE_MODEL(store));
    gtk_entry_completion_set_text_column(completion, 0);
    gtk_entry_set_completion(GTK_ENTRY(entry), completion);
}

void experiment_page_fill(GtkWidget *page, struct editor *editor)
{
    pack(page, param_form_new(editor, (struct form){EXPERIMENT_PLACE, experiment_params}), false);
    GtkWidget *head = pack(page, row_new(), false);
    pack(head,
         paragraph_new("A sweep tries each of its values, with commas between them, for a key such "
                       "as link.loss.",
                       "dim-label"),
         true);
    pack(head, button_new("Add Sweep", NULL, G_CALLBACK(add_sweep), editor), false);
    for (guint i = 0; i < draft_count(editor->draft, SWEEPS_PLACE); i++) {
        g_autofree char *place = draft_item_place(editor->draft, SWEEPS_PLACE, i);
        GtkWidget *row = pack(page, row_new(), false);
        offer_keys(pack(row, plain_entry_new(editor, place, "key", true), true), editor->draft);
        pack(row, plain_entry_new(editor, place, "values", true), true);
        pack(row, plain_entry_new(editor, place, "name", false), true);
        pack(row, plain_entry_new(editor, place, "labels", true), true);
        pack(row, remove_button_new(editor, SWEEPS_PLACE, i), false);
    }
}

struct text_page {
    struct editor *editor;
    GtkWidget *text;
    char *shown;
};

/* Only when the draft differs, so that text which is not yet applied stays. */
static void show_text(void *data)
{
    struct text_page *page = data;
    g_autofree char *before = page->shown;
    page->shown = setting_write(page->editor->draft->root);
    if (g_strcmp0(before, page->shown) != 0)
        text_view_set(page->text, page->shown);
}

static void apply_text(struct text_page *page)
{
    g_autofree char *text = NULL;
    g_autoptr(GError) error = NULL;
    g_object_get(gtk_text_view_get_buffer(GTK_TEXT_VIEW(page->text)), "text", &text, NULL);
    if (draft_take_text(page->editor->draft, text, &error))
        editor_reshaped(page->editor);
    else
        tell(page->text, "The text cannot be read", error->message);
}

GtkWidget *text_page_new(struct editor *editor)
{
    struct text_page *page = g_new(struct text_page, 1);
    *page = (struct text_page){editor, text_view_new("Scenario text", true)};
    GtkWidget *whole = padded(column_new());
    GtkWidget *head = pack(whole, row_new(), false);
    pack(head,
         paragraph_new(
             "All settings, with timetables and states. Changes here count once they are applied.",
             "dim-label"),
         true);
    pack(head, button_new("Apply Text", NULL, G_CALLBACK(apply_text), page), false);
    pack(whole, scrolled_new(page->text), true);
    editor_listen(editor, EDITOR_CHANGED, show_text, page);
    return whole;
}
