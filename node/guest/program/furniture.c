#include "node/guest/program/furniture.h"

#include "common/io.h"
#include "node/guest/channel.h"
#include "node/host/namespace.h"
#include "node/host/plan.h"

#include <fcntl.h>
#include <linux/if_packet.h>
#include <linux/random.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#define CHANNEL_DEVICE "to-squall"
#define SEED_SIZE 32

static struct sockaddr_ll channel_address = {AF_PACKET, .sll_halen = 6};

static bool mount_all(GError **error)
{
    static const struct {
        const char *type;
        const char *path;
        const char *options;
    } mounts[] = {{"proc", "/proc"},
                  {"sysfs", "/sys"},
                  {"devtmpfs", "/dev"},
                  {"devpts", "/dev/pts", "ptmxmode=666"},
                  {"hostfs", "/dev/shm", "/dev/shm"}};
    static const char *const links[][2] = {{"/proc/self/fd", "/dev/fd"},
                                           {"fd/0", "/dev/stdin"},
                                           {"fd/1", "/dev/stdout"},
                                           {"fd/2", "/dev/stderr"}};
    for (size_t i = 0; i < G_N_ELEMENTS(mounts); i++) {
        const bool is_optional = g_str_has_prefix(mounts[i].path, "/dev/");
        if (is_optional)
            mkdir(mounts[i].path, 0755);
        if (mount(mounts[i].type, mounts[i].path, mounts[i].type, 0, mounts[i].options) < 0 &&
            !is_optional)
            return fail_errno(error, "cannot mount %s", mounts[i].path);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(links); i++) {
        if (symlink(links[i][0], links[i][1]) < 0)
            return fail_errno(error, "cannot make %s", links[i][1]);
    }
    return true;
}

/* The kernel's command line has the seed. It has no other source, and would wait for one. */
static bool seed_randomness(GError **error)
{
    g_autofree char *line = NULL;
    g_autofree struct rand_pool_info *seed = g_malloc0(sizeof *seed + SEED_SIZE);
    *seed = (struct rand_pool_info){8 * SEED_SIZE, SEED_SIZE};
    g_autoptr(GChecksum) digest = g_checksum_new(G_CHECKSUM_SHA256);
    if (g_file_get_contents("/proc/cmdline", &line, NULL, NULL))
        g_checksum_update(digest, (const guchar *)line, -1);
    g_checksum_get_digest(digest, (guint8 *)seed->buf, &(gsize){SEED_SIZE});
    AUTO_CLOSE int source = open("/dev/random", O_WRONLY | O_CLOEXEC);
    return ioctl(source, RNDADDENTROPY, seed) == 0 ||
           fail_errno(error, "cannot seed the random numbers");
}

static bool name_card(int any_socket, const char *given, const char *name, short flags)
{
    struct ifreq request = {0};
    g_strlcpy(request.ifr_name, given, sizeof request.ifr_name);
    g_strlcpy(request.ifr_newname, name, sizeof request.ifr_newname);
    if (ioctl(any_socket, SIOCSIFNAME, &request) < 0)
        return false;
    namespace_ipv6_sysctl(name, "disable_ipv6", "1");
    g_strlcpy(request.ifr_name, name, sizeof request.ifr_name);
    request.ifr_flags = flags;
    return ioctl(any_socket, SIOCSIFFLAGS, &request) == 0;
}

int furniture_set_up(GError **error)
{
    if (!mount_all(error) || !seed_randomness(error))
        return -1;
    /* The kernel keeps 9% of its memory for TCP, and here little else needs any. */
    namespace_sysctl("ipv4/tcp_mem", "1000000000 1000000000 1000000000");
    /* These two follow the size of TCP's table, which is small so that sampling it is quick. */
    namespace_sysctl("ipv4/tcp_max_syn_backlog", "4096");
    namespace_sysctl("ipv4/tcp_max_tw_buckets", "65536");
    AUTO_CLOSE int channel = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (name_card(channel, "eth0", END_DEVICE_NAME, IFF_NOARP) &&
        name_card(channel, "eth1", CHANNEL_DEVICE, IFF_NOARP | IFF_UP)) {
        channel_address.sll_protocol = htons(CHANNEL_ETHER_TYPE);
        channel_address.sll_ifindex = (int)if_nametoindex(CHANNEL_DEVICE);
        setsockopt(channel, SOL_PACKET, PACKET_QDISC_BYPASS, &(int){1}, sizeof(int));
        if (bind(channel, (struct sockaddr *)&channel_address, sizeof channel_address) == 0)
            return io_steal(&channel);
    }
    (void)fail_errno(error, "cannot set up the virtio cards");
    return -1;
}

void furniture_send(int channel, const void *frame, size_t length)
{
    sendto(channel, frame, length, 0, (struct sockaddr *)&channel_address, sizeof channel_address);
}
