#include "daemon/control/failure.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <string.h>

void failure_from_errno(struct failure *failure, int cause)
{
    if (cause == 0 || cause == ECONNRESET || cause == EPIPE)
        failure_set(failure, FAILURE_CLOSED, "the other side closed the connection");
    else if (cause == ECONNREFUSED)
        failure_set(failure, FAILURE_REFUSED, "connection refused");
    else if (cause == ETIMEDOUT)
        failure_set(failure, FAILURE_NO_ANSWER, "no answer on the TCP port");
    else
        failure_set(failure, FAILURE_NO_ANSWER, "%s", strerror(cause));
}

void failure_from_tls(struct failure *failure, int status, int cause)
{
    unsigned long code = ERR_peek_error();
    const char *reason = ERR_reason_error_string(code);

    if (status != SSL_ERROR_SSL)
        failure_from_errno(failure, status == SSL_ERROR_SYSCALL ? cause : 0);
    else if (ERR_GET_REASON(code) == SSL_R_SSLV3_ALERT_BAD_CERTIFICATE)
        failure_set(failure, FAILURE_WRONG_KEY,
                    "the other side does not accept this host's key; check `public-key` there");
    else
        failure_set(failure, FAILURE_PROTOCOL, "TLS failed: %s",
                    reason ? reason : "no cause given");
    ERR_clear_error();
}
