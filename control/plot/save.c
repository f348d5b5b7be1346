#include "control/plot/save.h"

#include "common/io.h"

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <fcntl.h>
#include <math.h>
#include <unistd.h>

#define PNG_SCALE 3

const char *const plot_format_names[PLOT_FORMATS] = {"svg", "pdf", "png"};

bool plot_format_find(const char *name, enum plot_format *format, GError **error)
{
    for (*format = 0; *format < PLOT_FORMATS; ++*format) {
        if (g_ascii_strcasecmp(name, plot_format_names[*format]) == 0)
            return true;
    }
    return fail_input(error, "expected svg, pdf or png");
}

static cairo_status_t collect(void *bytes, const unsigned char *data, unsigned length)
{
    g_string_append_len(bytes, (const char *)data, length);
    return CAIRO_STATUS_SUCCESS;
}

static cairo_surface_t *make_surface(const struct plot_look *look, enum plot_format format,
                                     GString *bytes)
{
    if (format == FORMAT_SVG)
        return cairo_svg_surface_create_for_stream(collect, bytes, look->width, look->height);
    if (format == FORMAT_PDF)
        return cairo_pdf_surface_create_for_stream(collect, bytes, look->width, look->height);
    cairo_surface_t *image = cairo_image_surface_create(
        CAIRO_FORMAT_RGB24, (int)(look->width * PNG_SCALE), (int)(look->height * PNG_SCALE));
    cairo_surface_set_device_scale(image, PNG_SCALE, PNG_SCALE);
    return image;
}

GString *plot_render(const struct plot *plot, const struct plot_look *look, enum plot_format format,
                     GError **error)
{
    g_autoptr(GString) bytes = g_string_new(NULL);
    cairo_surface_t *surface = make_surface(look, format, bytes);
    cairo_t *cr = cairo_create(surface);
    plot_draw(cr, plot, look);
    cairo_status_t status = cairo_status(cr);
    cairo_destroy(cr);
    if (status == CAIRO_STATUS_SUCCESS && format == FORMAT_PNG)
        status = cairo_surface_write_to_png_stream(surface, collect, bytes);
    cairo_surface_finish(surface);
    if (status == CAIRO_STATUS_SUCCESS)
        status = cairo_surface_status(surface);
    cairo_surface_destroy(surface);
    if (status == CAIRO_STATUS_SUCCESS)
        return g_steal_pointer(&bytes);
    (void)fail_system(error, "cannot draw %s: %s", plot->name, cairo_status_to_string(status));
    return NULL;
}

bool save_bytes(const GString *bytes, const char *path, GError **error)
{
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    if (fd < 0)
        return fail_input_errno(error, "cannot write %s", path);
    /* Room is claimed first, so that an older file outlives a full disk. Pipes take neither call.
     */
    const off_t size = (off_t)bytes->len;
    const bool has_room =
        fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, size) == 0 || (errno != ENOSPC && errno != EDQUOT);
    return (has_room && io_write_all(fd, bytes->str, bytes->len) == bytes->len &&
            (ftruncate(fd, size) == 0 || errno == EINVAL) && close(io_steal(&fd)) == 0) ||
           fail_errno(error, "cannot write %s", path);
}

bool plot_save(const struct plot *plot, const struct plot_look *look, enum plot_format format,
               const char *path, GError **error)
{
    g_autoptr(GString) bytes = plot_render(plot, look, format, error);
    return bytes && save_bytes(bytes, path, error);
}
