/* The command that does what sshd's subsystem sftp does. */
#ifndef SSH_SFTP_H
#define SSH_SFTP_H

#define SFTP_SSHD_CONFIG "/etc/ssh/sshd_config"

/*
 * With the options from sshd's configuration, if that can be read. For the caller to free, or NULL
 * if the host has no such program.
 */
char *sftp_command(const char *config_path);

/* The value on a line of that configuration if it has the keyword, or NULL. Cuts up the line. */
char *sftp_config_value(char *line, const char *keyword);

#endif
