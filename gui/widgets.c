#include "gui/widgets.h"

GtkWidget *row_new(void)
{
    return gtk_box_new(GTK_ORIENTATION_HORIZONTAL, SPACING);
}

GtkWidget *column_new(void)
{
    return gtk_box_new(GTK_ORIENTATION_VERTICAL, SPACING);
}

GtkWidget *grid_new(void)
{
    return g_object_new(GTK_TYPE_GRID, "row-spacing", SPACING, "column-spacing", MARGIN, NULL);
}

GtkWidget *pack(GtkWidget *box, GtkWidget *child, bool expands)
{
    gtk_box_pack_start(GTK_BOX(box), child, expands, TRUE, 0);
    return child;
}

GtkWidget *attach(GtkWidget *grid, GtkWidget *child, int column, int row)
{
    gtk_grid_attach(GTK_GRID(grid), child, column, row, 1, 1);
    return child;
}

GtkWidget *styled(GtkWidget *widget, const char *classes)
{
    g_auto(GStrv) names = g_strsplit(classes, " ", -1);
    for (char **name = names; *name; name++)
        style_toggle(widget, *name, true);
    return widget;
}

GtkWidget *padded(GtkWidget *widget)
{
    g_object_set(widget, "margin", MARGIN, NULL);
    return widget;
}

GtkWidget *named(GtkWidget *widget, const char *name)
{
    g_autofree char *valid = g_utf8_make_valid(name, -1);
    atk_object_set_name(gtk_widget_get_accessible(widget), valid);
    return widget;
}

GtkWidget *label_new(const char *text, const char *classes)
{
    GtkWidget *label = g_object_new(GTK_TYPE_LABEL, "xalign", 0.0, NULL);
    label_set(label, text);
    return styled(label, classes);
}

GtkWidget *paragraph_new(const char *text, const char *classes)
{
    GtkWidget *label = label_new(text, classes);
    g_object_set(label, "wrap", TRUE, "wrap-mode", PANGO_WRAP_WORD_CHAR, "max-width-chars", 30,
                 NULL);
    return label;
}

GtkWidget *entry_new(const char *name, const char *placeholder)
{
    return named(g_object_new(GTK_TYPE_ENTRY, "placeholder-text", placeholder, "width-chars", 12,
                              "valign", GTK_ALIGN_CENTER, NULL),
                 name);
}

GtkWidget *text_view_new(const char *name, bool editable)
{
    return named(g_object_new(GTK_TYPE_TEXT_VIEW, "monospace", TRUE, "editable", editable,
                              "cursor-visible", editable, "accepts-tab", FALSE, "left-margin",
                              SPACING, "top-margin", SPACING, "wrap-mode", GTK_WRAP_WORD_CHAR,
                              NULL),
                 name);
}

GtkWidget *scrolled_new(GtkWidget *child)
{
    GtkWidget *window = gtk_scrolled_window_new(NULL, NULL);
    gtk_container_add(GTK_CONTAINER(window), child);
    if (!GTK_IS_SCROLLABLE(child))
        gtk_container_set_focus_vadjustment(
            GTK_CONTAINER(child), gtk_scrolled_window_get_vadjustment(GTK_SCROLLED_WINDOW(window)));
    return window;
}

GtkWidget *button_new(const char *text, const char *icon, GCallback clicked, void *data)
{
    GtkWidget *button = icon
                            ? named(gtk_button_new_from_icon_name(icon, GTK_ICON_SIZE_BUTTON), text)
                            : gtk_button_new_with_label(text);
    gtk_widget_set_tooltip_text(button, icon ? text : NULL);
    gtk_widget_set_valign(button, GTK_ALIGN_CENTER);
    if (clicked)
        g_signal_connect_swapped(button, "clicked", clicked, data);
    return button;
}

void container_empty(GtkWidget *container)
{
    g_list_free_full(gtk_container_get_children(GTK_CONTAINER(container)),
                     (GDestroyNotify)gtk_widget_destroy);
}

void style_toggle(GtkWidget *widget, const char *class, bool on)
{
    (on ? gtk_style_context_add_class
        : gtk_style_context_remove_class)(gtk_widget_get_style_context(widget), class);
}

void label_set(GtkWidget *label, const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text ? text : "", -1);
    gtk_label_set_text(GTK_LABEL(label), valid);
}

void text_view_set(GtkWidget *view, const char *text)
{
    g_autofree char *valid = g_utf8_make_valid(text, -1);
    gtk_text_buffer_set_text(gtk_text_view_get_buffer(GTK_TEXT_VIEW(view)), valid, -1);
}

const char *entry_text(GtkWidget *entry)
{
    const char *text = gtk_entry_get_text(GTK_ENTRY(entry));
    return *text ? text : NULL;
}

char *choose_file(GtkWidget *near, const char *title, const char *suggestion)
{
    g_autoptr(GtkFileChooserNative) dialog = gtk_file_chooser_native_new(
        title, GTK_WINDOW(gtk_widget_get_toplevel(near)),
        suggestion ? GTK_FILE_CHOOSER_ACTION_SAVE : GTK_FILE_CHOOSER_ACTION_OPEN, NULL, NULL);
    GtkFileChooser *chooser = GTK_FILE_CHOOSER(dialog);
    gtk_file_chooser_set_do_overwrite_confirmation(chooser, TRUE);
    if (suggestion)
        gtk_file_chooser_set_current_name(chooser, suggestion);
    /* Keys that come while the field for a path slides in would be lost. */
    GtkSettings *settings = gtk_widget_get_settings(near);
    g_object_set(settings, "gtk-enable-animations", FALSE, NULL);
    const int response = gtk_native_dialog_run(GTK_NATIVE_DIALOG(dialog));
    gtk_settings_reset_property(settings, "gtk-enable-animations");
    return response == GTK_RESPONSE_ACCEPT ? gtk_file_chooser_get_filename(chooser) : NULL;
}

int ask(GtkWidget *near, const char *question, const char *detail, const char *const *choices)
{
    g_autofree char *valid = g_utf8_make_valid(detail, -1);
    GtkWidget *dialog =
        gtk_message_dialog_new(GTK_WINDOW(gtk_widget_get_toplevel(near)), GTK_DIALOG_MODAL,
                               GTK_MESSAGE_WARNING, GTK_BUTTONS_NONE, "%s", question);
    gtk_message_dialog_format_secondary_text(GTK_MESSAGE_DIALOG(dialog), "%s", valid);
    for (int i = 0; choices[i]; i++)
        gtk_dialog_add_button(GTK_DIALOG(dialog), choices[i], i);
    const int choice = gtk_dialog_run(GTK_DIALOG(dialog));
    gtk_widget_destroy(dialog);
    return choice;
}

void tell(GtkWidget *near, const char *what, const char *detail)
{
    ask(near, what, detail, (const char *const[]){"_Close", NULL});
}
