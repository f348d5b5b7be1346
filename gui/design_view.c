/* The pipeline, drawn from the client to the server, above the forms. */
#include "gui/views.h"

#include "control/workbench/draft_parts.h"
#include "gui/param_form.h"
#include "gui/plot_area.h"

enum page {
    PAGE_PART,
    PAGE_WORKLOADS,
    PAGE_EXPERIMENT,
    PAGE_GENERAL,
    PAGES
};

struct design_view {
    struct editor *editor;
    GtkWidget *strip, *notebook, *traces, *verdict;
    GtkWidget *pages[PAGES];
    GtkWidget *earlier, *later, *remove;
    guint selected; /* 0 is the client, the stages follow, and the server is last */
};

static guint stage_count(const struct design_view *view)
{
    return draft_count(view->editor->draft, STAGES_PLACE);
}

static const char *end_at(const struct design_view *view, guint position)
{
    return position == 0 ? "client" : position > stage_count(view) ? "server" : NULL;
}

static void fill_part(struct design_view *view)
{
    GtkWidget *page = view->pages[PAGE_PART];
    const char *end = end_at(view, view->selected);
    g_autofree char *place =
        end ? NULL : draft_item_place(view->editor->draft, STAGES_PLACE, view->selected - 1);
    const char *type_name =
        end ? NULL : setting_child_text(place_find(view->editor->draft->root, place), "type");
    const struct stage_type *type = type_name ? stage_type_find(type_name, NULL) : NULL;
    container_empty(page);
    if (end) {
        pack(page,
             param_form_new(view->editor, (struct form){"", general_params_table, false,
                                                        view->selected ? "server." : "client."}),
             false);
    } else if (type) {
        GtkWidget *head = pack(page, row_new(), false);
        gtk_widget_set_size_request(pack(head, label_new("Name", ""), false),
                                    FORM_LABEL_WIDTH + MARGIN - SPACING, -1);
        gtk_widget_set_size_request(
            pack(head, plain_entry_new(view->editor, place, "name", false), false),
            FORM_FIELD_WIDTH, -1);
        pack(head, paragraph_new(type->help, "dim-label"), true);
        pack(page, param_form_new(view->editor, (struct form){place, type->params, true}), false);
    }
    gtk_notebook_set_tab_label_text(
        GTK_NOTEBOOK(view->notebook),
        gtk_notebook_get_nth_page(GTK_NOTEBOOK(view->notebook), PAGE_PART),
        !end             ? "Stage"
        : view->selected ? "Server"
                         : "Client");
    gtk_widget_set_sensitive(view->earlier, !end && view->selected > 1);
    gtk_widget_set_sensitive(view->later, !end && view->selected < stage_count(view));
    gtk_widget_set_sensitive(view->remove, !end && stage_count(view) > 1);
    gtk_widget_show_all(page);
}

static void select_part(struct design_view *view, GtkWidget *card)
{
    if (!gtk_toggle_button_get_active(GTK_TOGGLE_BUTTON(card)))
        return;
    view->selected = GPOINTER_TO_UINT(g_object_get_data(G_OBJECT(card), "position"));
    fill_part(view);
    gtk_notebook_set_current_page(GTK_NOTEBOOK(view->notebook), PAGE_PART);
}

static GtkWidget *card_new(struct design_view *view, guint position, const struct setting *group,
                           GtkWidget *sibling)
{
    const struct scenario *scenario = view->editor->review->scenario;
    const char *end = end_at(view, position);
    const char *name = end ? end : scenario_stage_name(group);
    GtkWidget *card =
        named(gtk_radio_button_new_from_widget(GTK_RADIO_BUTTON(sibling)), name ? name : "stage");
    GtkWidget *lines = gtk_box_new(GTK_ORIENTATION_VERTICAL, 0);
    g_autofree char *figures = !end && scenario && position <= scenario->stage_count
                                   ? review_describe_stage(&scenario->stages[position - 1])
                                   : NULL;
    gtk_label_set_xalign(GTK_LABEL(pack(lines, label_new(name, "heading"), false)), 0.5F);
    pack(lines,
         end ? gtk_image_new_from_icon_name(
                   position ? "network-server-symbolic" : "computer-symbolic", GTK_ICON_SIZE_DND)
             : label_new(figures ? figures : "…\n", "small"),
         true);
    gtk_container_add(GTK_CONTAINER(card), lines);
    g_object_set(card, "draw-indicator", FALSE, "active", position == view->selected, NULL);
    g_object_set_data(G_OBJECT(card), "position", GUINT_TO_POINTER(position));
    return styled(card, "part");
}

static const char *node_at(const struct design_view *view, guint position,
                           const struct setting *group)
{
    const struct scenario *scenario = view->editor->review->scenario;
    const char *name = draft_node_of(group);
    if (scenario && end_at(view, position))
        name = scenario->nodes[scenario->end_nodes[position ? SIDE_SERVER : SIDE_CLIENT]].name;
    return name ? name : "local";
}

static void draw_strip(struct design_view *view)
{
    const struct draft *draft = view->editor->draft;
    g_autoptr(GPtrArray) cards = g_ptr_array_new();
    GtkWidget *members = NULL;
    const char *node = NULL;
    container_empty(view->strip);
    for (guint position = 0; position <= stage_count(view) + 1; position++) {
        const char *end = end_at(view, position);
        const struct setting *group =
            end ? setting_child(draft->root, end) : draft_item(draft, STAGES_PLACE, position - 1);
        const bool hops = g_strcmp0(node, node_at(view, position, group)) != 0;
        node = node_at(view, position, group);
        if (members)
            pack(hops ? view->strip : members, label_new("⇄", "title dim-label"), false);
        if (hops) {
            GtkWidget *frame = pack(view->strip, styled(column_new(), "node"), false);
            pack(frame, label_new(strcmp(node, "local") == 0 ? "This PC" : node, "dim-label small"),
                 false);
            members = pack(frame, row_new(), true);
        }
        g_ptr_array_add(cards,
                        pack(members,
                             card_new(view, position, group, cards->len ? cards->pdata[0] : NULL),
                             false));
    }
    for (guint i = 0; i < cards->len; i++)
        g_signal_connect_swapped(cards->pdata[i], "clicked", G_CALLBACK(select_part), view);
    gtk_widget_show_all(view->strip);
}

static void refresh(void *data)
{
    struct design_view *view = data;
    const struct review *review = view->editor->review;
    param_forms_refresh(view->notebook);
    container_empty(view->traces);
    if (!review)
        return;
    draw_strip(view);
    g_autofree char *path = review->scenario ? review_describe_path(review->scenario) : NULL;
    label_set(view->verdict, path ? path : review->fault);
    style_toggle(view->verdict, "fault", !path);
    for (guint i = 0; review->traces && i < review->traces->len; i++) {
        struct plot_area *area = plot_area_new(NULL, NULL);
        plot_area_show(area, review->traces->pdata[i]);
        gtk_widget_show(pack(view->traces, area->widget, true));
    }
    gtk_widget_set_visible(view->traces, review->traces && review->traces->len > 0);
}

static void rebuild(void *data)
{
    struct design_view *view = data;
    view->selected = MIN(view->selected, stage_count(view));
    for (size_t i = 0; i < PAGES; i++)
        container_empty(view->pages[i]);
    fill_part(view);
    workloads_page_fill(view->pages[PAGE_WORKLOADS], view->editor);
    experiment_page_fill(view->pages[PAGE_EXPERIMENT], view->editor);
    pack(view->pages[PAGE_GENERAL],
         param_form_new(view->editor, (struct form){"", general_params_table}), false);
    gtk_widget_show_all(view->notebook);
}

/* An edit on another page may have added one. */
static void refill_workloads(struct design_view *view, GtkWidget *page)
{
    container_empty(page);
    workloads_page_fill(page, view->editor);
    gtk_widget_show_all(page);
}

static void add_stage(struct design_view *view, GtkButton *button)
{
    view->selected = MIN(view->selected, stage_count(view)) + 1;
    draft_insert(view->editor->draft, STAGES_PLACE, view->selected - 1,
                 gtk_button_get_label(button) + strlen("Add "));
    editor_reshaped(view->editor);
}

static void arrange(struct design_view *view, GtkWidget *button)
{
    const guint from = view->selected - 1;
    if (button == view->remove) {
        draft_remove(view->editor->draft, STAGES_PLACE, from);
    } else {
        view->selected = button == view->earlier ? from : from + 2;
        draft_move_stage(view->editor->draft, from, view->selected - 1);
    }
    editor_reshaped(view->editor);
}

static GtkWidget *tools_new(struct design_view *view)
{
    GtkWidget *tools = row_new();
    view->verdict = pack(tools, paragraph_new("", ""), true);
    for (const struct stage_type *const *type = stage_types; *type; type++) {
        g_autofree char *text = g_strconcat("Add ", (*type)->name, NULL);
        gtk_widget_set_tooltip_text(
            pack(tools, button_new(text, NULL, G_CALLBACK(add_stage), view), false), (*type)->help);
    }
    view->earlier = pack(
        tools,
        button_new("Move towards the client", "go-previous-symbolic", G_CALLBACK(arrange), view),
        false);
    view->later = pack(
        tools, button_new("Move towards the server", "go-next-symbolic", G_CALLBACK(arrange), view),
        false);
    view->remove = pack(
        tools, button_new("Remove the stage", "user-trash-symbolic", G_CALLBACK(arrange), view),
        false);
    return tools;
}

GtkWidget *design_view_new(struct editor *editor)
{
    static const char *const titles[PAGES] = {"Stage", "Workloads", "Experiment", "General"};
    struct design_view *view = g_new(struct design_view, 1);
    *view = (struct design_view){editor, row_new(), gtk_notebook_new(), row_new(), .selected = 1};
    GtkWidget *whole = padded(column_new());
    gtk_widget_set_halign(view->strip, GTK_ALIGN_CENTER);
    g_object_set(pack(whole, scrolled_new(view->strip), false), "vscrollbar-policy",
                 GTK_POLICY_NEVER, NULL);
    pack(whole, tools_new(view), false);
    pack(whole, view->notebook, true);
    g_object_set(pack(whole, view->traces, false), "no-show-all", TRUE, "vexpand", FALSE, NULL);
    for (size_t i = 0; i < PAGES; i++) {
        view->pages[i] = padded(column_new());
        gtk_notebook_append_page(GTK_NOTEBOOK(view->notebook), scrolled_new(view->pages[i]),
                                 gtk_label_new(titles[i]));
    }
    g_signal_connect_swapped(view->pages[PAGE_WORKLOADS], "map", G_CALLBACK(refill_workloads),
                             view);
    gtk_notebook_append_page(GTK_NOTEBOOK(view->notebook), text_page_new(editor),
                             gtk_label_new("Text"));
    editor_listen(editor, EDITOR_RESHAPED, rebuild, view);
    editor_listen(editor, EDITOR_CHANGED, refresh, view);
    return whole;
}
