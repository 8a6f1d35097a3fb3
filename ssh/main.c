/* retap-ssh's command line, which is ssh's but for the long options. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "ssh/client.h"
#include "ssh/greeting.h"
#include "ssh/server.h"

static const char help[] =
    "Usage: retap-ssh [ssh's options] HOST [COMMAND]\n"
    "Runs ssh, and moves the command's input and output over the retap overlay, where\n"
    "repeated data is saved. HOST needs retap-ssh too, and is named by its overlay\n"
    "address. Wherever the overlay cannot be used, this is plain ssh.\n"
    "\n"
    "  tar -c /srv | retap-ssh 10.77.0.2 'cat > srv.tar'\n"
    "  rsync -e retap-ssh ...    scp -S retap-ssh ...    sftp -S retap-ssh ...\n"
    "\n"
    "  --help     print this help; see also retap-ssh(1) and ssh(1)\n"
    "  --version  print the version\n";

static int print(const char *text)
{
    if (fputs(text, stdout) >= 0 && fflush(stdout) == 0)
        return EXIT_SUCCESS;
    perror("retap-ssh: cannot write the output");
    return EXIT_FAILURE;
}

/* No pipe or socket may take the number of a standard descriptor that the caller has closed. */
static void fill_standard_descriptors(void)
{
    int fd;

    do {
        fd = open("/dev/null", O_RDWR);
    } while (fd >= 0 && fd <= STDERR_FILENO);
    if (fd >= 0)
        close(fd);
}

int main(int count, char **words)
{
    const char *first = count > 1 ? words[1] : "";

    if (count < 1 || strcmp(first, "--help") == 0)
        return print(help);
    if (strcmp(first, "--version") == 0)
        return print("retap-ssh " PACKAGE_VERSION "\n");
    fill_standard_descriptors();
    signal(SIGCHLD, SIG_DFL);
    prctl(PR_SET_DUMPABLE, 0); /* the key stays out of core dumps */
    if (strcmp(first, GREETING_OPTION) == 0 && count >= 4)
        return server_run(words[2], words[3]);
    return client_run(words);
}
